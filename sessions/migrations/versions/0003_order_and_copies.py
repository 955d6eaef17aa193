"""Events keep their order whatever the clock says, and the record keeps what was measured and where it was copied."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table, time in (("trials", "started_at"), ("exclusions", "decided_at"), ("checks", "checked_at")):
        op.add_column(table, sa.Column("ordered_at", sa.Text))
        op.execute(f"UPDATE {table} SET ordered_at = {time}")
    op.create_index("trials_in_order", "trials", ["ordered_at"])
    op.create_index("trials_by_subject", "trials", ["subject", "session", "video"])
    op.create_index("trials_by_video", "trials", ["video", "video_sha256"])
    op.create_table(
        "backups",
        sa.Column("uid", sa.Text, primary_key=True),
        sa.Column("station", sa.Text, nullable=False),
        sa.Column("path", sa.Text, nullable=False),
    )
    op.create_table(
        "measurements",
        sa.Column("session", sa.Text, primary_key=True),
        sa.Column("video", sa.Text, primary_key=True),
        sa.Column("built", sa.Boolean, primary_key=True),
        sa.Column("video_sha256", sa.Text, nullable=False),
        sa.Column("reference", sa.Text),
        sa.Column("reference_sha256", sa.Text),
        sa.Column("inputs", sa.JSON, nullable=False),
        sa.Column("notes", sa.JSON, nullable=False),
    )

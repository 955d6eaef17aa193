"""A trial may be answered by one vote, and may show a reference first. Earlier trials are left without a method."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("trials", sa.Column("method", sa.Text))
    op.add_column("trials", sa.Column("lowest_vote", sa.Integer))
    op.add_column("trials", sa.Column("highest_vote", sa.Integer))
    op.add_column("trials", sa.Column("vote_seconds", sa.Float))
    op.add_column("trials", sa.Column("reference", sa.Text))
    op.add_column("trials", sa.Column("reference_sha256", sa.Text))
    op.add_column("trials", sa.Column("reference_frames", sa.Integer))
    op.create_index("trials_by_reference", "trials", ["reference", "reference_sha256"])
    op.create_table(
        "shown_frames",
        sa.Column("trial", sa.Integer, sa.ForeignKey("trials.trial", ondelete="CASCADE"), primary_key=True),
        sa.Column("part", sa.Text, primary_key=True),
        sa.Column("frame", sa.Integer, primary_key=True),
        sa.Column("shown_s", sa.Float, nullable=False),
        sa.Column("late", sa.Boolean, nullable=False),
        sqlite_with_rowid=False,
    )

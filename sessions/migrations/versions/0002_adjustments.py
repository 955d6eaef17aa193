"""Each trial keeps what was done to its video, how its sound was played, and what the subject read and was asked."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("trials", sa.Column("adjustments", sa.Text))
    op.add_column("trials", sa.Column("sound_device", sa.Text))
    op.add_column("trials", sa.Column("sound_offset_ms", sa.Float))
    op.add_column("trials", sa.Column("sound_breaks", sa.Integer))
    op.add_column("trials", sa.Column("wording_sha256", sa.Text))
    op.add_column("trials", sa.Column("asks_overall", sa.Boolean))
    op.add_column("registrations", sa.Column("copy_tag", sa.Text))
    op.create_table(
        "wordings", sa.Column("wording_sha256", sa.Text, primary_key=True), sa.Column("words", sa.JSON, nullable=False)
    )

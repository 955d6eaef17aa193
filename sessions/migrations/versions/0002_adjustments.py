"""Each trial keeps what was done to its video, and how its sound was played."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("trials", sa.Column("adjustments", sa.Text))
    op.add_column("trials", sa.Column("sound_device", sa.Text))
    op.add_column("trials", sa.Column("sound_offset_ms", sa.Float))
    op.add_column("trials", sa.Column("sound_breaks", sa.Integer))

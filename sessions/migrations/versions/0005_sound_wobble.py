"""How much the sound's speed varied in a trial. Earlier trials are left without a figure."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("trials", sa.Column("sound_wobble_percent", sa.Float))

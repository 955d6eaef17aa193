"""Faults to put the record through."""

import shutil

from sessions import migrations

NEXT_FORMAT = """
import sqlalchemy as sa
from alembic import op

revision = "9000"
down_revision = "{previous}"

def upgrade():
    for table in ("trials", "subjects", "samples"):
        with op.batch_alter_table(table, recreate="always") as batch:
            batch.add_column(sa.Column("added", sa.Text))
    {last_step}
"""


def next_format(folder, last_step="pass"):
    """The real migrations and one more, which rebuilds the main tables as a later format might."""
    scripts = shutil.copytree(migrations.SCRIPTS, folder / "migrations", ignore=shutil.ignore_patterns("__pycache__"))
    text = NEXT_FORMAT.format(previous=migrations.revisions()[-1], last_step=last_step)
    (scripts / "versions" / "9000_next.py").write_text(text)
    return scripts

"""Alembic's scripts. Each file in `versions` starts with its revision, and is never changed once released."""

from pathlib import Path

from sqlalchemy import Connection

SCRIPTS = Path(__file__).parent


def revisions() -> list[str]:
    """All revisions, oldest first. Read from the file names, since importing Alembic would slow every command."""
    return sorted(path.name[:4] for path in (SCRIPTS / "versions").glob("[0-9][0-9][0-9][0-9]_*.py"))


def upgrade(connection: Connection) -> None:
    """Bring a database to the newest revision, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    command.upgrade(config, "head")

"""Station checks, kept with the study along with the operator's notes on the display and the room."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import insert, select, update

from sessions import schema
from sessions.clock import next_in_order, now
from sessions.store import Store, new_uid, station


@dataclass(frozen=True)
class Check:
    uid: str
    checked_at: str
    station: str
    verdict: str
    report: dict[str, Any]
    notes: str
    ordered_at: str


def add_check(store: Store, verdict: str, report: Mapping[str, Any], notes: str = "") -> Check:
    with store.writing() as connection:
        ordered_at = next_in_order(connection, schema.checks.c.ordered_at)
        check = Check(new_uid(), now(), station(), verdict, dict(report), notes, ordered_at)
        connection.execute(insert(schema.checks), asdict(check))
    return check


def list_checks(store: Store) -> list[Check]:
    """The checks of all stations, oldest first."""
    with store.reading() as connection:
        rows = connection.execute(select(schema.checks).order_by(schema.checks.c.ordered_at))
        return [Check(**row._asdict()) for row in rows]


def set_check_notes(store: Store, uid: str, notes: str) -> None:
    with store.writing() as connection:
        connection.execute(update(schema.checks).where(schema.checks.c.uid == uid).values(notes=notes))

"""The time of an event, and its place among other events, which must hold when a station's clock is wrong."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import Column, Connection, func, select


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def after(latest: str | None) -> str:
    """Now, or just after `latest` if the clock is behind that: a hybrid logical clock.

    So an event follows all that its station knew of, merged ones too. Others go by their stations' clocks.
    """
    if not latest:
        return now()
    return max(now(), (datetime.fromisoformat(latest) + timedelta(microseconds=1)).isoformat(timespec="microseconds"))


def next_in_order(connection: Connection, column: Column[str]) -> str:
    return after(connection.scalar(select(func.max(column))))

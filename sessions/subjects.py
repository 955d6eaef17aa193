"""The people of a study, known only by pseudonymous IDs: registering, describing and excluding them."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field

from sqlalchemy import Connection, insert, literal_column, select, update

from assets.messages import Message, command
from sessions import schema
from sessions.clock import after, next_in_order, now
from sessions.errors import StudyError
from sessions.locks import run_lock
from sessions.order import seed_for
from sessions.store import Store, new_uid, station

MAX_ID_LENGTH = 64
_TAG_LETTERS = "bcdfghjkmnpqrstvwxz"  # no vowels, so no words, and no l to take for 1


@dataclass(frozen=True)
class Details:
    """What the operator notes about a subject. None and empty text mean that it was not asked."""

    consent: bool | None = None
    acuity: str = ""
    colour_vision: str = ""
    answers: Mapping[str, str] = field(default_factory=dict)
    """By the name of the plan's question."""
    notes: str = ""


@dataclass(frozen=True)
class Subject:
    id: str
    registered_at: str
    simulated: bool
    details: Details
    excluded: str | None
    """The analyst's reason for leaving the subject out, or None if they are included."""


def id_key(subject: str) -> str:
    """IDs that differ only in letter case, spaces, invisible marks or Unicode form are one ID."""
    return "".join(unicodedata.normalize("NFKC", _visible(subject)).casefold().split())


def erasure_mark(uid: str, subject: str) -> str:
    """What is kept of an erased subject's ID: enough to know it again."""
    return hashlib.sha256(f"{uid}:{id_key(subject)}".encode()).hexdigest()


def exclusion_reasons(connection: Connection) -> dict[str, str | None]:
    """By the last decision on each subject who has had one. It is None for one who was restored."""
    decisions = connection.execute(select(schema.exclusions).order_by("ordered_at", "decided_at", "uid"))
    return {row.subject: row.reason if row.excluded else None for row in decisions}


def list_subjects(store: Store) -> list[Subject]:
    """All subjects, in natural order: s2 comes before s10."""
    with store.reading() as connection:
        reasons = exclusion_reasons(connection)
        rows = connection.execute(select(schema.subjects)).all()
    return [
        Subject(
            row.subject,
            row.registered_at,
            row.simulated,
            Details(row.consent, row.acuity, row.colour_vision, row.answers, row.notes),
            reasons.get(row.subject),
        )
        for row in sorted(rows, key=lambda row: re.sub(r"\d+", lambda n: n[0].zfill(20), id_key(row.subject)))
    ]


def find_subject(store: Store, typed: str) -> Subject | None:
    """The subject whose ID is `typed`, but for case and spaces."""
    return next((subject for subject in list_subjects(store) if id_key(subject.id) == id_key(typed)), None)


def known_subject(store: Store, typed: str) -> Subject:
    if subject := find_subject(store, typed):
        return subject
    raise StudyError(Message(f"{store.folder} has no subject {typed!r}.", command("status") + " lists the subjects."))


def lookalikes(typed: str, known: Iterable[str]) -> list[str]:
    """Other IDs that `typed` may be a slip for, such as s1, s-01 or sO1 for s01. The operator should be told."""

    def outline(subject: str) -> str:
        letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", id_key(subject))).replace("o", "0")
        return re.sub(r"(?<!\d)0+(?=\d)", "", letters)

    return [other for other in known if id_key(other) != id_key(typed) and outline(other) == outline(typed)]


def copy_tag(store: Store) -> str:
    """Three letters that tell this copy of the study from those in other folders and on other computers."""
    number = seed_for(station(), store.folder.resolve(), store.folder.stat().st_ino)
    return "".join(_TAG_LETTERS[number // len(_TAG_LETTERS) ** place % len(_TAG_LETTERS)] for place in range(3))


def next_free_id(store: Store) -> str:
    """The ID that follows the latest one in the same pattern. An erased subject's is never offered.

    Only the copy in which a series was begun goes on with it. Any other adds its tag, as in s07-kfm, so that copies
    which cannot see each other never offer the same ID.
    """
    tag = copy_tag(store)
    real = select(schema.registrations).join(schema.subjects).where(~schema.subjects.c.simulated)
    with store.reading() as connection:
        people = connection.execute(real.order_by(literal_column("registrations.rowid"))).all()
        own = [one.subject for one in people if one.copy_tag == tag]
        latest = (own or [one.subject for one in people] or [""])[-1]
        pattern = re.fullmatch(rf"(.{{0,50}}?)([0-9]{{1,9}})(-[{_TAG_LETTERS}]{{3}}|)", latest)
        prefix, digits, suffix = pattern.groups() if pattern else ("s", "00", "")
        if not (pattern and latest in own):
            suffix = f"-{tag}"
        taken, number = stored_ids(connection), int(digits)
        while True:
            number += 1
            candidate = f"{prefix}{number:0{len(digits)}}{suffix}"
            if id_key(candidate) not in taken and not was_erased(connection, candidate):
                return candidate


def register(store: Store, typed: str, details: Details | None = None) -> Subject:
    """Add a new subject. An ID that is taken is refused: see `find_subject`."""
    with store.writing() as connection:
        if taken := stored_ids(connection).get(id_key(typed)):
            raise StudyError(f"{store.folder} already has a subject {taken!r}. Give a new person a new ID.")
        subject = add_subject(connection, typed, details or Details(), simulated=False)
        connection.execute(update(schema.registrations).filter_by(subject=subject).values(copy_tag=copy_tag(store)))
    return known_subject(store, subject)


def refuse_unusable_id(store: Store, typed: str) -> None:
    """Refuse now an ID that `register` would refuse later: empty, too long, or an erased subject's."""
    with store.reading() as connection:
        _usable_id(connection, typed)


def set_details(store: Store, typed: str, details: Details) -> None:
    subject = known_subject(store, typed).id
    with store.writing() as connection:
        updated_at = after(connection.scalar(select(schema.subjects.c.updated_at).filter_by(subject=subject)))
        changed = update(schema.subjects).filter_by(subject=subject)
        connection.execute(changed.values(updated_at=updated_at, **asdict(details)))


def rename(store: Store, typed: str, new: str) -> str:
    """Give a subject another ID, and return it as it is stored. Their order and ratings go with them."""
    with run_lock(store.folder):
        old = known_subject(store, typed).id
        with store.writing() as connection:
            if stored_ids(connection).get(id_key(new), old) != old:
                raise StudyError(f"{store.folder} already has a subject {new!r}. Choose an ID that is free.")
            subject = _usable_id(connection, new)
            connection.exec_driver_sql("PRAGMA defer_foreign_keys = ON")
            for table in schema.metadata.tables.values():
                if "subject" in table.c:
                    connection.execute(update(table).where(table.c.subject == old).values(subject=subject))
    return subject


def exclude(store: Store, typed: str, reason: str) -> None:
    """Leave a subject out of the analysis. Their ratings stay, and `restore` undoes it."""
    if not reason.strip():
        raise StudyError(f"Excluding {typed!r} needs a reason, which the report will print. Give one.")
    _decide(store, typed, excluded=True, reason=reason.strip())


def restore(store: Store, typed: str) -> None:
    _decide(store, typed, excluded=False, reason="")


def stored_ids(connection: Connection) -> dict[str, str]:
    """Each subject's ID, by its `id_key`."""
    return {id_key(subject): subject for subject in connection.scalars(select(schema.subjects.c.subject))}


def was_erased(connection: Connection, subject: str) -> bool:
    erasures = connection.execute(select(schema.erasures)).all()
    return any(row.subject_sha256 == erasure_mark(row.uid, subject) for row in erasures)


def add_subject(connection: Connection, typed: str, details: Details, *, simulated: bool) -> str:
    """Insert a subject within the caller's transaction, and return the ID as it is stored."""
    subject = _usable_id(connection, typed)
    times = {"registered_at": now(), "updated_at": now()}
    connection.execute(insert(schema.subjects).values(subject=subject, simulated=simulated, **times, **asdict(details)))
    connection.execute(insert(schema.registrations).values(uid=new_uid(), subject=subject))
    return subject


def _visible(text: str) -> str:
    """Without the marks of direction and joining that come with pasted text."""
    return text if text.isascii() else "".join(letter for letter in text if unicodedata.category(letter) != "Cf")


def _usable_id(connection: Connection, typed: str) -> str:
    subject = unicodedata.normalize("NFC", " ".join(_visible(typed).split()))
    if not 0 < len(subject) <= MAX_ID_LENGTH or not subject.isprintable():
        raise StudyError(f"{typed!r} cannot be a subject's ID. Use 1 to {MAX_ID_LENGTH} printable characters.")
    if was_erased(connection, subject):
        raise StudyError(f"The subject {subject!r} withdrew and was erased. Give a new person a new ID.")
    return subject


def _decide(store: Store, typed: str, *, excluded: bool, reason: str) -> None:
    decision = {"subject": known_subject(store, typed).id, "excluded": excluded, "reason": reason}
    with store.writing() as connection:
        times = {"decided_at": now(), "ordered_at": next_in_order(connection, schema.exclusions.c.ordered_at)}
        connection.execute(insert(schema.exclusions).values(uid=new_uid(), **times, **decision))

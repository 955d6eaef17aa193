"""Joining the records of other stations into this one, all or nothing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Table, delete, insert, select, update

from assets.messages import Message, command, flag
from assets.progress import Progress, no_progress
from sessions import schema
from sessions.clock import now
from sessions.erasure import Reach, apply_erasures, erase_from_backups, erasures_of
from sessions.errors import StudyError
from sessions.locks import run_lock
from sessions.retry import discard
from sessions.store import Store
from sessions.subjects import erasure_mark, exclusion_reasons, id_key, stored_ids, was_erased
from sessions.trials import methods_used, read_trials


@dataclass
class Merged:
    """What a merge changed."""

    subjects: list[str] = field(default_factory=list)
    trials: int = 0
    erased: list[str] = field(default_factory=list)
    """Subjects who withdrew at another station, and are now erased here too."""
    withdrawn: list[str] = field(default_factory=list)
    """Subjects who were left behind, as they withdrew."""
    disputed: dict[str, bool] = field(default_factory=dict)
    """Subjects whom only one of two stations had excluded, and whether each is excluded now."""
    changed: bool = False
    backups: Reach = field(default_factory=Reach)
    """How far the erasures reached, if there were any."""


def merge(
    store: Store,
    others: Sequence[Store],
    hashes: Mapping[str, str] | None = None,
    same_person: Collection[str] = (),
    progress: Progress = no_progress,
    method: str | None = None,
) -> Merged:
    """Copy into `store` what only `others` have. A backup is kept if that changes anything.

    `hashes` are those of this station's videos, by name. `same_person` lists the IDs that were registered at more
    than one station for one person. `method` is that of this station's plan, from `method_text`.
    """
    merged, same = Merged(), {id_key(subject) for subject in same_person}
    with run_lock(store.folder):
        progress("Backing up", 0, 1)
        backup = store.back_up("merge")
        try:
            with store.writing() as here:
                for other in others:
                    with other.reading() as there:
                        _Merger(here, there, str(other.folder), merged).run(hashes or {}, method, same, progress)
                changed = bool(here.exec_driver_sql("SELECT total_changes()").scalar())
            merged.changed = changed
        finally:
            if not merged.changed:
                discard(backup)
        reach = erase_from_backups(store)
        if merged.erased:
            merged.backups = reach
    return merged


@dataclass
class _Merger:
    here: Connection
    there: Connection
    source: str
    merged: Merged

    def run(self, hashes: Mapping[str, str], method: str | None, same: set[str], progress: Progress) -> None:
        self._refuse_different_methods(method)
        self._refuse_different_stimuli(hashes)
        self._take_erasures(same)
        names = self._take_subjects(same)
        known, ours, theirs = set(names.values()), exclusion_reasons(self.here), exclusion_reasons(self.there)
        known -= set(self.merged.subjects)
        of_study = (schema.plans, schema.wordings, schema.checks, schema.backups, schema.measurements)
        for table in (*of_study, schema.registrations, schema.exclusions):
            self._take_rows(table, names)
        final = exclusion_reasons(self.here)
        for other, subject in names.items():
            if subject in known and (ours.get(subject) is None) != (theirs.get(other) is None):
                self.merged.disputed[subject] = final.get(subject) is not None
        self._take_orders(names)
        self._take_trials(names, progress)

    def _refuse_different_methods(self, planned: str | None) -> None:
        ours = methods_used(read_trials(self.here)) or ({planned} if planned else set())
        if ours and (others := methods_used(read_trials(self.there)) - ours):
            raise StudyError(
                f"{self.source} has ratings by {min(others)}, and this study is rated by {min(ours)}. Their scores "
                "cannot be pooled, so nothing was merged. Analyse the two apart."
            )

    def _refuse_different_stimuli(self, hashes: Mapping[str, str]) -> None:
        ours, theirs = ([t for t in read_trials(c) if t.complete or t.rated_frames] for c in (self.here, self.there))
        known = dict(hashes) | {trial.video: trial.video_sha256 for trial in ours if trial.video_sha256}
        roles = {(trial.session, trial.video): trial.role for trial in ours}
        different = {
            trial.video
            for trial in theirs
            if (trial.video_sha256 and known.get(trial.video, trial.video_sha256) != trial.video_sha256)
            or roles.get((trial.session, trial.video), trial.role) != trial.role
        }
        known |= {t.reference: t.reference_sha256 for t in ours if t.reference and t.reference_sha256}
        different |= {
            t.reference for t in theirs if t.reference and known.get(t.reference) not in (None, t.reference_sha256)
        }
        if different:
            raise StudyError(
                f"{self.source} rated different stimuli: {', '.join(sorted(different))} had other content or another "
                "role there. Nothing was merged. Analyse the two apart, or rate again from one set of videos."
            )

    def _take_erasures(self, same: set[str]) -> None:
        marks = self.there.execute(select(schema.erasures)).mappings().all()
        self.merged.erased += apply_erasures(self.here, marks)
        for key, subject in stored_ids(self.here).items():
            if was_erased(self.there, subject):
                if key not in same:
                    raise self._two_people([subject])
                self.merged.erased += apply_erasures(self.here, erasures_of(self.here, subject))

    def _take_subjects(self, same: set[str]) -> dict[str, str]:
        """Add and update subjects. Returns the ID here of each subject there who is to be taken."""
        ours, their_uids, our_uids = stored_ids(self.here), _uids(self.there), _uids(self.here)
        erased = set(self.here.scalars(select(schema.erasures.c.uid)))
        owners = {uid: subject for subject, uids in our_uids.items() for uid in uids}
        names, clashes = {}, []
        for row in self.there.execute(select(schema.subjects)).all():
            key, uids = id_key(row.subject), their_uids[row.subject]
            if uids & erased or (key in same and was_erased(self.here, row.subject)):
                marks = [{"uid": u, "subject_sha256": erasure_mark(u, row.subject), "erased_at": now()} for u in uids]
                self.merged.erased += apply_erasures(self.here, marks)
                self.merged.withdrawn.append(row.subject)
            elif known := next((owners[uid] for uid in uids if uid in owners), ours.get(key) if key in same else None):
                names[row.subject] = known  # by registration first, as either station may have renamed them
                self._update_details(known, row._asdict())
            elif key in ours or was_erased(self.here, row.subject):
                clashes.append(row.subject)
            else:
                names[row.subject] = row.subject
                self.here.execute(insert(schema.subjects), row._asdict())
                self.merged.subjects.append(row.subject)
        if clashes:
            raise self._two_people(clashes)
        return names

    def _update_details(self, subject: str, theirs: dict[str, Any]) -> None:
        """The later edit wins, but a blank never replaces an answer."""
        row = schema.subjects.c.subject == subject
        ours = self.here.execute(select(schema.subjects).where(row)).one()._asdict()
        if ours["simulated"] != theirs["simulated"]:
            raise StudyError(f"{subject!r} is simulated in only one of this study and {self.source}. Rename one.")
        older, newer = sorted([ours, theirs], key=lambda details: str(details["updated_at"]))
        joined = older | {name: value for name, value in newer.items() if value not in (None, "")}
        joined["answers"] = older["answers"] | {name: answer for name, answer in newer["answers"].items() if answer}
        joined |= {"subject": subject, "registered_at": ours["registered_at"]}
        if joined != ours:
            self.here.execute(update(schema.subjects).where(row).values(joined))

    def _take_rows(self, table: Table, names: Mapping[str, str]) -> None:
        for row in map(dict, self.there.execute(select(table)).mappings()):
            if "subject" in row:
                if row["subject"] not in names:
                    continue
                row["subject"] = names[row["subject"]]
            self.here.execute(insert(table).prefix_with("OR IGNORE"), row)

    def _take_orders(self, names: Mapping[str, str]) -> None:
        """A subject goes on with the order, and the share, of the station at which they have come further."""
        ours, theirs = (Counter((t.subject, t.session) for t in read_trials(c)) for c in (self.here, self.there))
        for row in self.there.execute(select(schema.orders)).mappings():
            if subject := names.get(row["subject"]):
                further = theirs[row["subject"], row["session"]] > ours[subject, row["session"]]
                taking = insert(schema.orders).prefix_with("OR REPLACE" if further else "OR IGNORE")
                self.here.execute(taking, dict(row) | {"subject": subject})

    def _take_trials(self, names: Mapping[str, str], progress: Progress) -> None:
        def extent(row: Mapping[str, object]) -> tuple[object, ...]:
            return row["complete"], row["rated_frames"], row["ended_at"] is not None, row["overall_score"] is not None

        ours = {row.uid: extent(row._asdict()) for row in self.here.execute(select(schema.trials))}
        theirs = [row._asdict() for row in self.there.execute(select(schema.trials)) if row.subject in names]
        # A folder that was copied in mid-trial holds the beginning of a trial that its station went on with.
        wanted = [row for row in theirs if row["uid"] not in ours or extent(row) > ours[row["uid"]]]
        for done, row in enumerate(wanted):
            progress(f"Merging {self.source}", done, len(wanted))
            self.here.execute(delete(schema.trials).where(schema.trials.c.uid == row["uid"]))
            old = row.pop("trial")
            new = self.here.execute(insert(schema.trials), row | {"subject": names[row["subject"]]}).lastrowid
            for table in (schema.samples, schema.shown_frames, schema.ratings, schema.events):
                columns = ", ".join(table.c.keys()[1:])
                found = self.there.exec_driver_sql(f"SELECT ?, {columns} FROM {table} WHERE trial = ?", (new, old))
                if rows := list(map(tuple, found)):
                    self.here.exec_driver_sql(f"INSERT INTO {table} VALUES ({', '.join('?' * len(table.c))})", rows)
        self.merged.trials += len(wanted)

    def _two_people(self, subjects: list[str]) -> StudyError:
        cause = f"{', '.join(map(repr, subjects))} was registered both here and in {self.source}, so one ID may stand"
        remedy = "If it is one person, merge again with " + flag("--same-person") + " and the ID. "
        remedy += "If it is two, give one a new ID with " + command("rename") + "."
        return StudyError(Message(f"{cause} for two people. Nothing was merged.", remedy))


def _uids(connection: Connection) -> dict[str, set[str]]:
    uids = defaultdict(set)
    for row in connection.execute(select(schema.registrations)):
        uids[row.subject].add(row.uid)
    return uids

"""Saves a trial as it goes, on a thread of its own, so that the drawing thread never waits for the disk."""

import json
import threading
import time
from dataclasses import asdict, dataclass
from fractions import Fraction
from itertools import pairwise

from sqlalchemy import Connection, func, insert, select, update

from assets.roles import Role
from sessions import schema
from sessions.clock import now
from sessions.errors import StorageError, StudyError
from sessions.plan import Plan, parse_plan
from sessions.ratings import second_means, write_scores
from sessions.schedule import Slot, plan_sha256
from sessions.store import Store
from sessions.trials import add_trial, refuse_changed
from sessions.troubles import OVERALL_ASKED_LATER

SAVE_SECONDS = 0.5
"""How often samples are saved. With the time a save takes, this is what a kill can lose."""
NO_VOTE = "no vote was confirmed"


@dataclass(frozen=True)
class Showing:
    """What is shown in a trial, and how: the part of its audit that is known before the first frame."""

    video_sha256: str
    frames: int
    fps: Fraction
    app_version: str
    refresh_hz: float | None = None
    pacing: str | None = None
    cadence: str | None = None
    tier: str | None = None
    renderer: str | None = None
    monitor: str | None = None
    scale: float | None = None
    """Device pixels for each video pixel."""
    control: str | None = None
    adjustments: str | None = None
    sound_device: str | None = None
    reference: str | None = None
    """The name of the video that is shown first, if one is."""
    reference_sha256: str | None = None


class Recorder:
    """Records one trial. Make it before the first frame, `add` once a frame, and `finish` whatever happens.

    Where the method takes a vote, the frames have no scores, and only `set_overall_score` completes the trial.

    If a save fails, the samples wait in memory and are tried again. Unless the cause is only a lock, `failure` is
    set meanwhile: stop the trial then, as what follows would not survive a kill.
    """

    def __init__(
        self,
        store: Store,
        subject: str,
        session: str,
        slot: Slot,
        showing: Showing,
        plan_text: str,
        design: Plan | None = None,
    ) -> None:
        """`design` is the plan as the subject meets it, by default just what `plan_text` says."""
        shown = ((slot.video.name, showing.video_sha256), (showing.reference, showing.reference_sha256))
        refuse_changed(store, [(name, sha256) for name, sha256 in shown if name and sha256])
        audit = asdict(showing)
        del audit["fps"]
        plan = {"plan_sha256": plan_sha256(plan_text), "text": plan_text}
        design = design or parse_plan(plan_text)
        words = design.wording.model_dump()  # a later release may word a language differently
        wording = {"wording_sha256": plan_sha256(json.dumps(words, sort_keys=True)), "words": words}
        with store.writing() as connection:
            connection.execute(insert(schema.plans).prefix_with("OR IGNORE"), plan)
            connection.execute(insert(schema.wordings).prefix_with("OR IGNORE"), wording)
            row = audit | {
                "role": slot.video.role,
                "position": slot.position,
                "source": "rated",
                "complete": False,
                "plan_sha256": plan["plan_sha256"],
                "wording_sha256": wording["wording_sha256"],
                "asks_overall": design.overall_score and not design.by_vote,
                "method": design.method,
                "lowest_vote": design.vote_scale[0],
                "highest_vote": design.vote_scale[1],
                "reference_frames": 0 if showing.reference else None,
                "fps_numerator": showing.fps.numerator,
                "fps_denominator": showing.fps.denominator,
                "late_frames": 0,
            }
            self.trial = add_trial(connection, subject, session, slot.video.name, row)
        self.failure: Exception | None = None
        self._store, self.showing = store, showing
        self._by_vote, self._vote_scale = design.by_vote, design.vote_scale
        self._samples: list[tuple[Role, int, float, float, bool]] = []
        self._part = Role.REFERENCE if showing.reference else Role.TEST
        self._frames = {Role.REFERENCE: 0, Role.TEST: 0}
        self._awaits_vote = False
        self._events: list[tuple[int, int, int, str, str]] = []
        self._saved_samples = self._saved_events = self._saved_late = 0
        self._worst_interval_ms = self._woken_at = 0.0
        self._wake, self._finished = threading.Event(), False
        self._thread = threading.Thread(target=self._keep_saving, name="recorder", daemon=True)
        self._thread.start()

    def add(self, score: float, shown_s: float, late: bool) -> None:
        """Take the next frame's sample. `shown_s` counts from the video's first frame."""
        self._samples.append((self._part, self._frames[self._part], float(score), float(shown_s), bool(late)))
        self._frames[self._part] += 1
        # Waking the writer just after a swap keeps its use of the GIL far from the next one.
        if (moment := time.monotonic()) - self._woken_at >= SAVE_SECONDS:
            self._woken_at = moment
            self._wake.set()

    def end_reference(self, showing: Showing | None = None) -> None:
        """What follows is of the video that is rated. `showing` is its audit, now that all of that is known."""
        self._part, self.showing = Role.TEST, showing or self.showing

    def note(self, kind: str, detail: str = "") -> None:
        """Record a trouble at the current frame, such as `focus_lost`."""
        detail = detail or ("in the reference" if self._part == Role.REFERENCE else "")
        self._events.append((self.trial, len(self._events), max(self._frames[self._part] - 1, 0), kind, detail))

    def finish(
        self,
        stop_reason: str | None = None,
        pacing: str | None = None,
        sound: tuple[float | None, int, float | None] | None = None,
        *,
        void: bool = False,
    ) -> bool:
        """Save the rest, and return whether every frame was shown. `pacing` corrects the audit, if that changed.

        `sound` is its offset in ms, its breaks and its wobble. A `void` trial is unfinished, whatever was rated.

        After a `StorageError` nothing is lost yet, and it may be called again.
        """
        self._finished = True
        self._wake.set()
        self._thread.join()
        whole = self._frames[Role.TEST] == self.showing.frames and not void
        complete, self._awaits_vote = whole and not self._by_vote, whole and self._by_vote
        ending: dict[str, object] = {
            "complete": complete,
            "ended_at": now(),
            "stop_reason": None if complete else NO_VOTE if whole else stop_reason,
            "pacing": pacing or self.showing.pacing,
            **{name: getattr(self.showing, name) for name in ("cadence", "scale", "adjustments")},
        }
        if sound:
            ending["sound_offset_ms"], ending["sound_breaks"], ending["sound_wobble_percent"] = sound
        with self._store.writing() as connection:
            self._write_new(connection)
            self._update(connection, ending)
            if complete:
                scores = [sample[2] for sample in self._samples if sample[0] == Role.TEST]
                write_scores(connection, self.trial, second_means(scores, self.showing.fps))
        self.failure = None
        return whole

    def set_overall_score(self, score: float, seconds: float | None = None) -> None:
        """Store the subject's vote on the whole video and the time that it took, after `finish`."""
        lowest, highest = self._vote_scale
        if not lowest <= score <= highest:
            raise StudyError(f"A vote of {score:g} is outside the scale. Give one from {lowest} to {highest}.")
        values: dict[str, object] = {"overall_score": float(score), "vote_seconds": seconds}
        if self._awaits_vote:
            values |= {"complete": True, "stop_reason": None, "ended_at": now()}
        with self._store.writing() as connection:
            self._update(connection, values)

    def _keep_saving(self) -> None:
        while True:
            self._wake.wait(2 * SAVE_SECONDS)
            self._wake.clear()
            if self._finished:
                return
            if (len(self._samples), len(self._events)) == (self._saved_samples, self._saved_events):
                continue
            try:
                with self._store.writing() as connection:
                    saved = self._write_new(connection)
            except Exception as error:
                if not (isinstance(error, StorageError) and error.locked):
                    self.failure = error
            else:
                self._saved_samples, self._saved_events, self._saved_late = saved

    def _write_new(self, connection: Connection) -> tuple[int, int, int]:
        """Write what is not saved yet. Returns the totals of samples, events and late frames, true once committed."""
        samples, events = self._samples[self._saved_samples :], self._events[self._saved_events :]
        count = self._saved_samples + len(samples)
        late = self._saved_late + sum(sample[4] for sample in samples)
        for before, after in pairwise(self._samples[max(self._saved_samples - 1, 0) : count]):
            self._worst_interval_ms = max(self._worst_interval_ms, 1000 * (after[3] - before[3]))
        scored, unscored = [], []
        for part, frame, score, shown_s, is_late in samples:
            if self._by_vote or part == Role.REFERENCE:
                unscored.append((self.trial, str(part), frame, shown_s, is_late))
            else:
                scored.append((self.trial, frame, score, shown_s, is_late))
        for table, rows in (("samples", scored), ("shown_frames", unscored)):
            if rows:
                connection.exec_driver_sql(f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?)", rows)
        part, frame = self._samples[count - 1][:2] if count else (Role.TEST, -1)
        rated = frame + 1 if part == Role.TEST else 0
        if events:
            connection.exec_driver_sql("INSERT INTO events VALUES (?, ?, ?, ?, ?)", events)
        connection.exec_driver_sql(
            "UPDATE trials SET rated_frames = ?, reference_frames = ?, late_frames = ?, worst_interval_ms = ? "
            "WHERE trial = ?",
            (
                rated,
                count - rated if self.showing.reference else None,
                late,
                self._worst_interval_ms or None,
                self.trial,
            ),
        )
        return count, self._saved_events + len(events), late

    def _update(self, connection: Connection, values: dict[str, object]) -> None:
        connection.execute(update(schema.trials).where(schema.trials.c.trial == self.trial).values(values))


def set_late_overall_score(store: Store, trial: int, score: float, seconds: float | None = None) -> None:
    """Store the answer to a question that an earlier visit left open, and note that it came later."""
    trials, events = schema.trials, schema.events
    with store.writing() as connection:
        answer = {"overall_score": float(score), "vote_seconds": seconds}
        connection.execute(update(trials).where(trials.c.trial == trial).values(answer))
        number = connection.scalar(select(func.count()).where(events.c.trial == trial))
        frame = connection.scalar(select(trials.c.rated_frames - 1).where(trials.c.trial == trial))
        event = {"trial": trial, "number": number, "frame": frame, "kind": OVERALL_ASKED_LATER, "detail": now()}
        connection.execute(insert(events), event)

"""Running a subject's session, and previewing one."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from assets.messages import Message, command, flag
from assets.progress import Warn, no_warning
from assets.wording import plural
from sessions import subjects
from sessions.design import cohorts
from sessions.errors import StudyError
from sessions.hashes import file_sha256
from sessions.locks import run_lock
from sessions.names import name_key
from sessions.plan import PLAN_NAME, Plan, Session, load_plan, parse_plan, plan_text
from sessions.recorder import set_late_overall_score
from sessions.schedule import Slot, next_session, open_question, schedule, trials_to_balance
from sessions.status import study_status
from sessions.store import RECORD_NAME, Store
from sessions.syncing import sync_warning
from sessions.trials import as_begun, list_trials, refuse_changed, refuse_other_method, refuse_respelt_names
from studyapp.errors import InputError
from studyapp.rating.apparatus import Operator, open_apparatus
from studyapp.rating.conductor import Conductor
from studyapp.rating.events import Listener, no_listener
from studyapp.rating.methods import played_videos
from studyapp.rating.preflight import differing_sizes, first_session, probe_session, with_stale_builds, with_surveys
from studyapp.rating.saving import TrialSaver


@dataclass(frozen=True)
class Outcome:
    subject: str
    session: str | None
    """None if the subject had already finished every session."""
    shown: int
    """Videos rated to their end just now."""
    left: int
    question_open: bool = False
    """Whether the subject left at an overall question."""
    answered: bool = False
    """Whether they have now answered one that they left open before."""

    def describe(self) -> str:
        if self.left:
            videos = plural(self.left, "video")
            return f"{self.subject} stopped with {videos} of session {self.session} to go. The same command resumes."
        if self.question_open:
            return f"{self.subject} stopped at an overall question. The same command asks it again."
        if self.answered and not self.shown:
            return f"{self.subject} answered the overall question that was left open."
        if self.shown:
            return f"{self.subject} rated {plural(self.shown, 'video')} of session {self.session}."
        done = f"session {self.session}" if self.session else "every session"
        remedy = "Give a new person a new ID, or use " + flag("--repeat", words="--repeat VIDEO") + "."
        return Message(f"{self.subject} has already finished {done}.", remedy)


def run_session(
    folder: Path,
    subject: str,
    session: str | None = None,
    *,
    repeat: str | None = None,
    tier: str | None = None,
    monitor: int | str | None = None,
    warn: Warn = no_warning,
    listener: Listener = no_listener,
    stop: threading.Event | None = None,
    tell: Warn = no_warning,
) -> Outcome:
    """Run or resume a session, on the main thread. A new ID is registered once nothing can be refused any more.

    `tell` gets what is worth a note, but no warning.
    """
    operator = Operator(warn, listener, stop or threading.Event(), tell)
    text = plan_text(folder)
    plan = parse_plan(text, str(folder / PLAN_NAME), folder)
    text = plan.recorded(text)
    first = first_session(folder, plan)
    with run_lock(folder):
        store = Store(folder)
        refuse_other_method(store, plan)
        known = subjects.known_subject(store, subject) if repeat else subjects.find_subject(store, subject)
        if known is None:
            subjects.refuse_unusable_id(store, subject)
        name = known.id if known else subject
        chosen: Session | None = plan.session(session) if session else None
        if repeat:
            chosen, repeat = _find_repeat(store, plan, name, chosen, repeat)
        own = list_trials(store, name) if known else []
        others = (
            trials_to_balance(list_trials(store), subjects.list_subjects(store), name) if plan.counterbalance else ()
        )
        chosen = chosen or (next_session(plan, own, others) if known or plan.counterbalance else first)
        unanswered = open_question(plan, own)
        if chosen is None:
            _refuse_stranded(store, plan, name)
        if chosen is None or (known and not _due(schedule(store, plan, name, chosen), repeat) and not unanswered):
            listener({"event": "end", "complete": True})
            return Outcome(name, chosen.name if chosen else None, 0, 0)
        videos = probe_session(folder, plan, chosen)
        hashes = {video.name: file_sha256(folder, video.file) for video in played_videos(plan, chosen)}
        refuse_changed(store, hashes.items())
        refuse_respelt_names(store, plan)
        videos = with_stale_builds(folder, plan, chosen, videos, operator.alert)
        videos = with_surveys(folder, played_videos(plan, chosen), videos, tier or plan.display.tier, operator.alert)
        for doubt in filter(None, [differing_sizes(plan, chosen, videos), *_doubts(store, subject, known, plan)]):
            operator.alert(doubt)
        with open_apparatus(folder, as_begun(store, plan), list(videos.values()), operator, tier, monitor) as apparatus:
            name = (known or subjects.register(store, subject)).id
            slots = schedule(store, plan, name, chosen)
            due = _due(slots, repeat)
            conductor = Conductor(
                apparatus, chosen, videos, len(slots), TrialSaver(store, name, chosen.name, text, hashes)
            )
            conductor.conduct(due, partial(set_late_overall_score, store, unanswered.trial) if unanswered else None)
    left, still_open = len(due) - conductor.finished, conductor.question_open
    return Outcome(name, chosen.name, conductor.finished, left, still_open, bool(unanswered) and not still_open)


def preview_session(
    folder: Path, session: str | None = None, *, monitor: int | str | None = None, warn: Warn = no_warning
) -> None:
    """Show what a subject would see, in the plan's order and as long as one share. The record is left as it is."""
    plan = load_plan(folder)
    if (folder / RECORD_NAME).exists():
        with suppress(StudyError):  # a preview needs no record, not even a sound one
            plan = as_begun(Store(folder, untouched=True), plan)
    chosen = plan.session(session) if session else first_session(folder, plan)
    videos = with_stale_builds(folder, plan, chosen, probe_session(folder, plan, chosen), warn)
    videos = with_surveys(folder, played_videos(plan, chosen), videos, plan.display.tier, warn)
    if sizes := differing_sizes(plan, chosen, videos):
        warn(sizes)
    shown = plan.shown_with(chosen, {test.name for test in plan.tests(chosen)[: plan.share_size(chosen)]})
    slots = [Slot(position, video, False) for position, video in enumerate(shown, 1)]
    with open_apparatus(folder, plan, list(videos.values()), Operator(warn), monitor=monitor) as apparatus:
        Conductor(apparatus, chosen, videos, len(slots), None).conduct(slots)


def _due(slots: list[Slot], repeat: str | None) -> list[Slot]:
    return [slot for slot in slots if (slot.video.name == repeat if repeat else not slot.done)]


def _refuse_stranded(store: Store, plan: Plan, subject: str) -> None:
    """Nothing is left to show them, but that is not because they have finished."""
    for (who, session), attendance in study_status(store, plan).attendance.items():
        if who == subject and attendance.stranded:
            raise InputError(
                f"{subject} has rated {attendance.done} of {attendance.total} videos of session {session!r}, and the "
                f"rest are no longer in {store.folder / PLAN_NAME}. Put them back into the plan. If they were built, "
                "name their clips again: the clips themselves need not be there."
            )


def _find_repeat(store: Store, plan: Plan, subject: str, session: Session | None, typed: str) -> tuple[Session, str]:
    """The session and the name of a video that the subject has been shown. If there are several, the latest."""
    shown = [(trial.session, trial.video) for trial in list_trials(store, subject)]
    choices = [
        (candidate, video)
        for candidate in ([session] if session else plan.sessions)
        for video in plan.videos(candidate)
        if (candidate.name, video.name) in shown
    ]
    for candidate, video in sorted(choices, key=lambda choice: -shown.index((choice[0].name, choice[1].name))):
        if name_key(typed) in (name_key(video.name), name_key(video.file)):
            return candidate, video.name
    names = ", ".join(dict.fromkeys(video.name for _, video in choices))
    remedy = f"Name one that they have seen: {names}" if names else "Run their session without " + flag("--repeat")
    raise InputError(Message(f"{subject} has not been shown a video {typed!r} in {store.folder}.", remedy + "."))


def _doubts(store: Store, typed: str, known: subjects.Subject | None, plan: Plan) -> list[str]:
    doubts = [synced] if (synced := sync_warning(store.folder)) else []
    if known is None:
        if alike := subjects.lookalikes(typed, (subject.id for subject in subjects.list_subjects(store))):
            remedy = "If it is a slip, leave with Escape and Y, and remove it with " + command("erase") + "."
            doubts.append(Message(f"{typed!r} is a new subject, but looks like {alike[0]!r}.", remedy))
    else:
        if known.id != typed:
            doubts.append(f"{typed!r} is taken to be the subject {known.id!r}.")
        if known.details.consent is False:
            doubts.append(f"{known.id} is noted as not having given consent.")
    # A change that others have rated under since is an old story, unless this subject met the design before it.
    earlier = cohorts(store, plan)
    for cohort in earlier:
        if cohort.changes and (cohort is earlier[-1] or (known and known.id in cohort.subjects)):
            doubts.append(f"{cohort.describe()} Each trial records the plan that it ran under.")
    return doubts

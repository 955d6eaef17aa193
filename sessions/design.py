"""The design is the part of a plan that subjects see or do. This says how two differ, and who rated under which."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath

from sqlalchemy import select

from assets.wording import listed, plural
from sessions import schema
from sessions.errors import StudyError
from sessions.keys import Key, keys_of, walk
from sessions.plan import Plan, Session, parse_plan
from sessions.settings import Settings, Source
from sessions.store import Store
from sessions.trials import Trial, list_trials, plan_texts
from sessions.words import MENTIONS, WORD_TITLES, Words

_FEW = 4
# These have clauses of their own. Any other key is compared by its value, if it is part of the design.
_WORDS_AND_VIDEOS = {"instructions", "words", "raw", "build", "sources", "rungs", "conditions", "sessions"}
_OF_VIDEOS = {"name", "training", "reference", "tests", "clips", "bitrates", "targets", "conditions"}
_OF_VIDEOS |= {"videos", "sources", "training_source"}


@dataclass(frozen=True)
class Cohort:
    """Those who rated under one design."""

    subjects: list[str]
    changes: list[str]
    """From their design to the present one. There are none if that is theirs."""

    def describe(self) -> str:
        who = f"{plural(len(self.subjects), 'subject')} ({listed(self.subjects)})"
        return f"The design has changed since {who} rated: {'; '.join(self.changes)}."


def design_changes(old: Plan, new: Plan) -> list[str]:
    """A clause for each difference that subjects would meet. A moved file or another monitor is none."""
    changes = _differences(aspects(old), aspects(new))
    return [*changes, *_word_changes(old, new), *_session_changes(old, new)]


def aspects(plan: Plan, table: Settings | None = None, apart: set[str] = _WORDS_AND_VIDEOS) -> dict[str, str]:
    """What subjects meet through the keys of the plan, or of one of its tables: the name of each, and its value."""
    found = {}
    for name, key, value in walk(table or plan, apart):
        if key.design:
            title = key.design if isinstance(key.design, str) else f"the {re.sub('[._]', ' ', name)}"
            found[title] = key.says(plan) if key.says else _in_words(value, key)
    return found


def replanned_sessions(old: Plan, new: Plan) -> list[str]:
    """The built sessions whose clips, settings, rungs or conditions differ."""
    before, after = ({one.name: one for one in plan.sessions if one.is_built} for plan in (old, new))
    return [name for name in before if name in after and _replanned(old, before[name], new, after[name])]


def cohorts(store: Store, plan: Plan) -> list[Cohort]:
    """Who has rated, by how their design differs from `plan`. The latest raters come last.

    Imported and simulated ratings ran under no design.
    """
    trials = [trial for trial in list_trials(store) if trial.rated_frames]
    return cohorts_among(trials, plans_as_read(store, trials), plan)


def cohorts_among(trials: Sequence[Trial], plans: Mapping[str, Plan], plan: Plan) -> list[Cohort]:
    """As `cohorts`, of these trials. `plans` are theirs, from `plans_as_read`."""
    changes = {key: tuple(design_changes(old, plan)) for key, old in plans.items()}
    found: dict[tuple[str, ...], dict[str, None]] = {}
    for trial in trials:
        if trial.rated_frames and (differences := changes.get(trial.design_key)) is not None:
            found[differences] = found.pop(differences, {}) | {trial.subject: None}
    return [Cohort(list(subjects), list(differences)) for differences, subjects in found.items()]


def change_warning(store: Store, old: Plan, new: Plan) -> str | None:
    """What to confirm before `new` replaces `old`. None if the design stays, or is that of all who have rated."""
    if not (changes := design_changes(old, new)):
        return None
    subjects = list(dict.fromkeys(who for cohort in cohorts(store, new) if cohort.changes for who in cohort.subjects))
    if not subjects:
        return None
    return (
        f"{plural(len(subjects), 'subject')} ({listed(subjects)}) rated before this change: {'; '.join(changes)}. "
        "Their ratings are kept, but may not be comparable with later ones."
    )


def plans_as_read(store: Store, trials: Sequence[Trial] | None = None) -> dict[str, Plan]:
    """Each trial's plan with the words that its subject read, by `Trial.design_key`. Unreadable ones are left out."""
    texts, plans = plan_texts(store), {}
    with store.reading() as connection:
        wordings = {row.wording_sha256: row.words for row in connection.execute(select(schema.wordings))}
    for key, trial in {trial.design_key: trial for trial in (list_trials(store) if trials is None else trials)}.items():
        if trial.plan_sha256 in texts:
            with suppress(StudyError):
                plans[key] = parse_plan(texts[trial.plan_sha256])
        if key in plans and (words := wordings.get(trial.wording_sha256)):
            known = {name: x if isinstance(x, str) else tuple(x) for name, x in words.items() if name in WORD_TITLES}
            plans[key] = plans[key].as_read(Words().model_copy(update=known))
    return plans


def _in_words(value: object, key: Key) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if value is None:
        return key.unset or "none"
    return (f"{value:g}" if isinstance(value, float) else str(value)) + key.unit


def _differences(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    forms = {what: (before.get(what, "none"), after.get(what, "none")) for what in {**before, **after}}
    return [f"{what} changed from {was} to {now}" for what, (was, now) in forms.items() if was != now]


def _word_changes(old: Plan, new: Plan) -> Iterator[str]:
    """Those that do not merely follow from one of the aspects."""
    if old.language != new.language:
        return
    before, after = dict(old.wording), dict(new.wording)
    following, followed = (
        dict(plan.model_copy(update={"words": Words(), "instructions": None, "own_labels": plan.labels}).wording)
        for plan in (old, new)
    )
    unread = {*old.unread_words, *new.unread_words, *MENTIONS}  # a mention is compared within the instructions
    if before["instructions"] == new.without_mentions().wording.instructions:
        unread.add("instructions")  # a study that began so goes on so
    changed = [
        title
        for key, title in WORD_TITLES.items()
        if before[key] != after[key]
        and key != "labels"
        and (before[key], after[key]) != (following[key], followed[key])
        and key not in unread
    ]
    if changed:
        yield f"the wording of {_some(changed)} changed"


def _session_changes(old: Plan, new: Plan) -> Iterator[str]:
    before, after = ({one.name: one for one in plan.sessions if plan.videos(one)} for plan in (old, new))
    kept = {session.name for session in new.sessions}
    for name in before:
        if name not in after:
            yield f"session “{name}” {'lost all its videos' if name in kept else 'was removed'}"
    yield from (f"session “{name}” was added" for name in after if name not in before)
    both = [name for name in before if name in after]
    if both != [name for name in after if name in before]:
        yield "the order of the sessions changed"
    for name in both:
        was, now = ({v.name: v for v in plan.videos(plan.session(name))} for plan in (old, new))
        common, tabled = [video for video in was if video in now], before[name].videos and after[name].videos
        first, second = (
            _own_references(plan, name) if old.method == new.method == "dcr" else {} for plan in (old, new)
        )
        for verb, videos in (
            ("lost", [video for video in was if video not in now]),
            ("gained", [video for video in now if video not in was]),
            ("has another role for", [video for video in common if was[video].role != now[video].role]),
            ("has another source for", [v for v in common if tabled and was[v].source != now[v].source]),
            ("shows another reference before", [v for v in common if first.get(v) != second.get(v)]),
            ("has another size or rate for", [v for v in common if _raw(old, was[v].file) != _raw(new, now[v].file)]),
        ):
            if videos:
                yield f"session “{name}” {verb} {_some(videos)}"
        others = aspects(old, before[name], _OF_VIDEOS), aspects(new, after[name], _OF_VIDEOS)
        yield from (f"in session “{name}” {change}" for change in _differences(*others))
        if parts := _replanned(old, before[name], new, after[name]):
            yield f"the {_some(parts)} of session “{name}” changed"


def _own_references(plan: Plan, session: str) -> dict[str, str]:
    return {
        PurePosixPath(test).stem: PurePosixPath(own).name for test, own in plan.session(session).own_references.items()
    }


def _replanned(old: Plan, before: Session, new: Plan, after: Session) -> list[str]:
    """What differs in how the sources that both have are built."""
    was = {source.name: _recipe(old, before, source) for source in old.footage(before)}
    now = {source.name: _recipe(new, after, source) for source in new.footage(after) if source.name in was}
    return list(dict.fromkeys(part for name in now for part in now[name] if now[name][part] != was[name][part]))


def _recipe(plan: Plan, session: Session, source: Source) -> dict[str, object]:
    def name(file: str | None) -> str:
        return PurePosixPath(file or "").name

    return {
        "clips": [(name(clip), _raw(plan, clip)) for clip in source.clips],
        "build settings": (_locked(plan.build), name(source.targets), _locked(source) | dict.fromkeys(_OF_VIDEOS)),
        "bitrates": (source.bitrates, [_locked(rung) for rung in plan.rungs]),
        "conditions": {
            one.name: _locked(one) | {"trace": name(one.trace), "p1203": name(one.p1203)}
            for one in plan.conditions_of(session)
        },
    }


def _raw(plan: Plan, file: str) -> object:
    raw = plan.raw_format(file)
    return raw and _locked(raw) | {"files": None}


def _locked(table: Settings) -> dict[str, object]:
    return {name: value for name, value in table if keys_of(type(table))[name].design}


def _some(names: Sequence[str]) -> str:
    if len(names) > _FEW:
        return f"{', '.join(names[: _FEW - 1])} and {len(names) - _FEW + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

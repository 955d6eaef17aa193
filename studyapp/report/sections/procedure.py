"""The sentences of the methods paragraph on how the videos were shown, and in which language."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from assets.roles import Role
from assets.wording import listed, plural
from studyapp.errors import InputError
from studyapp.report.sections.phrases import span

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.trials import Trial

_ORDERS = {"shuffle": "a shuffled order", "latin": "an order from a Latin square"}


def procedure_sentences(
    trials: Sequence["Trial"], kept: Collection[str], used: Sequence["Plan"], folder: Path
) -> Iterator[str]:
    """Of the subjects who are `kept`, under the plans `used`. If all are simulated, what the plan would do."""
    from studyapp.stimuli.output.manifest import load_record

    trials = [trial for trial in trials if trial.counts and trial.subject in kept]
    played = [trial for trial in trials if trial.source == "rated"]
    if not (shown := played or [trial for trial in trials if trial.source == "simulated" and used]):
        return
    built = {} if played else load_record(folder).videos
    fps = [built[trial.video].fps if trial.video in built else trial.fps for trial in shown]
    parts = [" or ".join(dict.fromkeys(_ORDERS[plan.order] for plan in used)) or "an order that is not on record"]
    if rates := [round(float(one), 2) for one in fps if one]:
        parts.append(f"at {span(min(rates), max(rates))} frames a second")
    if len(sound := {plan.sound for plan in used}) == 1:
        parts.append(_sound(used[-1], folder, {trial.video for trial in shown}) if sound.pop() else "without sound")
    training = len({trial.video for trial in shown if trial.role == Role.TRAINING})
    parts.append(f"after unanalysed training on {plural(training, 'video')}" if training else "with no training")
    yield f"{'The videos played' if played else 'By the plan, people would see the videos'} in {', '.join(parts)}."
    yield from dict.fromkeys(filter(None, map(_language, used)))


def _sound(plan: "Plan", folder: Path, shown: set[str]) -> str:
    from studyapp.media.probe import probe

    files = {video.file for session in plan.sessions for video in plan.videos(session) if video.name in shown}
    with suppress(InputError):  # a backup has no videos
        if tracks := [probe(folder / file, plan.raw_format(file)).has_sound for file in files]:
            if len(set(tracks)) > 1:
                return f"with sound in the {sum(tracks):,} of {len(tracks):,} that have a track"
            return "with their sound" if tracks[0] else "without sound, as they have no track"
    return "with sound turned on"


def _language(plan: "Plan") -> str:
    from sessions.words import ENGLISH, languages

    if plan.language == ENGLISH:
        return ""
    text = f"The instructions and labels were in {languages()[plan.language].name}"
    if plan.labels != plan.usual_words.labels:
        return text + "."
    english = plan.model_copy(update={"language": ENGLISH}).usual_words.labels
    made = "a model-made" if languages()[plan.language].model_made else "a"
    return f"{text}. The labels are {made} translation of {listed(english)}."

"""From the plan's conditions to what each video shows. Whatever is wrong with one is refused here, with its line."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.errors import DataError
from analysis.series import Floats
from assets.messages import Message, plan_key
from assets.progress import Warn, no_warning
from assets.wording import listed
from sessions.names import name_key
from sessions.plan import PLAN_NAME, Location, Plan, plan_text, where
from sessions.settings import MAX_STALL_SECONDS, STALL, Build, Condition
from studyapp.errors import InputError
from studyapp.stimuli.conditions.adaptation import RULES
from studyapp.stimuli.conditions.ladder import refuse_beyond_codec, rendition_of
from studyapp.stimuli.conditions.network import Content, NetworkTrace, Playback, Player, Stream, by_segment, simulate
from studyapp.stimuli.conditions.p1203 import read_p1203
from studyapp.stimuli.conditions.playout import (
    Frozen,
    Playout,
    Rendition,
    frames_in,
    size_name,
    whole_freezes,
    whole_stalls,
)
from studyapp.stimuli.conditions.throughput import read_trace
from studyapp.stimuli.digests import digest_of

if TYPE_CHECKING:
    from analysis.adaptation.preferences import Preferences

_TOP_STSQ, _STSQ_A_DOUBLING = 70, 9


@dataclass(frozen=True)
class Streaming:
    """A trace and its player. What they show depends on the real size of each segment, and so on the content."""

    trace: NetworkTrace
    player: Player
    rule: str
    renditions: tuple[Rendition, ...]
    """By rising bitrate."""
    seconds: int
    fps: Fraction
    preferences: "Preferences | None" = None
    model: str = ""
    """What stands for the model in a digest: a default's name, which a later refit leaves alone, or its parameters."""

    @property
    def looks_ahead(self) -> bool:
        return RULES[self.rule].looks_ahead

    def start(self, kilobits: Floats | None = None, stsq: Floats | None = None) -> Stream:
        """A player that looks ahead takes every second's size and STSQ, in the shape (seconds, rungs)."""
        content = None if kilobits is None else self._content(kilobits, stsq)
        return Stream(self.trace, self.player, RULES[self.rule], self._bitrates, self.seconds, content)

    @cached_property
    def preview(self) -> Playback:
        """On the rungs' nominal bitrates, and a guess at their quality, so that nothing need be encoded."""
        content = None
        if self.looks_ahead:
            kilobits = np.tile(np.array(self._bitrates, float), (self.seconds, 1))
            content = self._content(kilobits, _TOP_STSQ + _STSQ_A_DOUBLING * np.log2(kilobits / kilobits.max()))
        return simulate(self.trace, self.player, RULES[self.rule], self._bitrates, self.seconds, content)

    def _content(self, kilobits: Floats, stsq: Floats | None) -> Content:
        quality = None if stsq is None else by_segment(stsq, self.player.segment_seconds, mean=True)
        return Content(by_segment(kilobits, self.player.segment_seconds), quality, self.preferences)

    def playout(self, playback: Playback) -> Playout:
        renditions = tuple(self.renditions[rung] for rung in playback.rungs)
        return Playout(renditions, whole_stalls(playback.stalls, self.fps))

    @property
    def _bitrates(self) -> list[int]:
        return [rendition.kbps for rendition in self.renditions]


def seconds_ahead(conditions: Iterable[Playout | Streaming]) -> set[tuple[Rendition, int]]:
    """Every second of every rung, for those players that look ahead."""
    ahead = [one for one in conditions if isinstance(one, Streaming) and one.looks_ahead]
    return {(rendition, second) for one in ahead for rendition in one.renditions for second in range(one.seconds)}


def expected(condition: Playout | Streaming) -> Playout:
    return condition if isinstance(condition, Playout) else condition.playout(condition.preview)


def read_rungs(folder: Path, plan: Plan) -> dict[str, Rendition]:
    """The plan's ladder, by name."""
    shown, rungs = plan.build.size, {}
    for index, rung in enumerate(plan.rungs):
        if rung.size and (rung.size[0] > shown[0] or rung.size[1] > shown[1]):
            with placed(folder, ("rung", index, "size")):
                cause = f"the rung {rung.name!r} is larger than the {size_name(shown)} that is shown."
                remedy = "Make it smaller, or raise " + plan_key("build.size", "size under [build]") + "."
                raise InputError(Message(cause, remedy))
        with placed(folder, ("rung", index, "fps")):
            rungs[rung.name] = rendition_of(rung, plan.build)
        with placed(folder, ("rung", index)):
            refuse_beyond_codec(rungs[rung.name], shown, f"the rung {rung.name!r}")
    return rungs


def read_condition(folder: Path, plan: Plan, condition: Condition, warn: Warn = no_warning) -> Playout | Streaming:
    rungs, settings = read_rungs(folder, plan), plan.build
    key = "trace" if condition.trace else "p1203" if condition.p1203 else "events"
    with placed(folder, ("condition", plan.conditions.index(condition), key), f"condition {condition.name!r}: "):
        if condition.trace:
            streaming = _streaming(folder, condition, settings, rungs.values(), warn)
            _warn_if_held_back(condition.name, streaming, warn)
            return streaming
        if condition.p1203:
            named = {"codec", "segment_seconds"} & settings.model_fields_set
            own_coding = bool(named) or any(rung.codec or rung.fps for rung in plan.rungs)
            playout = read_p1203(folder / condition.p1203, settings, rungs, warn, own_coding=own_coding)
        else:
            playout = _listed(condition, settings, rungs, warn)
        refuse_long_stalls(float(sum(stall.frames for stall in playout.stalls) / settings.fps), "Shorten them")
        if cuts := playout.cut_segments:
            cause = (
                f"condition {condition.name} switches or stalls within a segment, at {listed([*map(str, cuts)])} s of "
                "content, where a real player would wait for a keyframe. It is built as written, and kept losslessly, "
                "which takes much more room."
            )
            remedy = f"To avoid that, use multiples of {settings.segment_seconds} s, or change "
            warn(Message(cause, remedy + plan_key("build.segment_seconds") + "."))
        return playout


def refuse_long_stalls(seconds: float, remedy: str) -> None:
    if seconds > MAX_STALL_SECONDS:
        cause = f"the stalls last {seconds:,.0f} s, and a video's limit is {MAX_STALL_SECONDS:,} s."
        raise InputError(Message(cause, remedy + "."))


@contextmanager
def placed(folder: Path, location: Location, lead: str = "") -> Iterator[None]:
    """Begin the message of an error in the block with the plan's line for `location`."""
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{where(location, plan_text(folder), str(folder / PLAN_NAME))}: {lead}" + str(error)
        ) from None


def _listed(condition: Condition, settings: Build, rungs: Mapping[str, Rendition], warn: Warn) -> Playout:
    known = {name_key(name): rendition for name, rendition in rungs.items()}
    for name, _ in condition.events:
        if name != STALL and name_key(name) not in known:
            add = plan_key("rung.kbps", "Add it as a [[rung]], with its kbps")
            remedy = f"Name one of {listed([*rungs, STALL])}" if rungs else add
            raise InputError(Message(f"there is no rung {name!r}.", remedy + "."))
    if (total := int(sum(length for name, length in condition.events if name != STALL))) != settings.seconds:
        cause = f"its rungs play for {total} s, but seconds is {settings.seconds}, and stalls do not count."
        mend = f"{'Add' if total < settings.seconds else 'Remove'} {abs(total - settings.seconds)} s, or "
        raise InputError(Message(cause, mend + plan_key("condition.events", "change seconds under [build]") + "."))
    renditions: list[Rendition] = []
    stalls = []
    for name, length in condition.events:
        if name != STALL:
            renditions += [known[name_key(name)]] * int(length)
            continue
        stalls.append((len(renditions), length))
        if not (whole := whole_stalls(stalls[-1:], settings.fps)):
            raise InputError(
                f"a stall of {length} s is under a frame. Give it {float(1 / settings.fps):.3g} s or more."
            )
        if abs((built := float(whole[0].frames / settings.fps)) - length) > max(0.005, 0.002 * length):
            warn(f"in condition {condition.name}, a stall of {length} s becomes {built:.4g} s, to be whole frames.")
    freezes = _freezes(condition, settings, renditions, warn)
    return Playout(tuple(renditions), whole_stalls(stalls, settings.fps), freezes)


def _freezes(condition: Condition, settings: Build, renditions: Sequence[Rendition], warn: Warn) -> tuple[Frozen, ...]:
    fps, end = settings.fps, frames_in(settings.seconds, settings.fps)
    for at, length in condition.freezes:
        if (at + length) * fps > end + 0.5:
            raise InputError(
                f"the freeze at {at:g} s lasts until {at + length:g} s, past the {settings.seconds} s of content. "
                "Give its start in seconds of content, without the stalls, or shorten it."
            )
        if not (whole := whole_freezes([(at, length)], fps, renditions)):
            raise InputError(f"the freeze of {length} s at {at:g} s covers no frame of its rung. Lengthen it.")
        if abs((built := float(whole[0].frames / fps)) - length) > max(0.005, 0.002 * length):
            which = f"the freeze of {length} s at {at:g} s"
            warn(f"in condition {condition.name}, {which} becomes {built:.4g} s, to be whole frames.")
    if len(freezes := whole_freezes(condition.freezes, fps, renditions)) < len(condition.freezes):
        warn(f"in condition {condition.name}, freezes that overlap or meet are built as one.")
    return freezes


def _streaming(
    folder: Path, condition: Condition, settings: Build, rungs: Collection[Rendition], warn: Warn
) -> Streaming:
    trace = read_trace(folder / str(condition.trace), warn)
    if any(rung.crf for rung in rungs) and (rungs := [rung for rung in rungs if rung.kbps]):
        warn(f"the player of condition {condition.name} chooses by bitrate, and so leaves out the rungs of crf.")
    if len({rung.codec for rung in rungs}) > 1:
        warn(f"the player of condition {condition.name} chooses among all the rungs, and so may switch codecs.")
    if condition.segment_seconds % settings.segment_seconds:
        cause = (
            f"its player fetches {condition.segment_seconds} s at a time, and the rungs have segments of "
            f"{settings.segment_seconds} s."
        )
        remedy = "Make " + plan_key("condition.segment_seconds", "the condition's segment_seconds")
        raise InputError(Message(cause, remedy + " that, or a multiple of it."))
    if not rungs:
        remedy = plan_key("rung.kbps", "Add a [[rung]] for each, with its name and kbps") + "."
        raise InputError(Message("a trace needs a ladder to choose from.", remedy))
    player = Player(
        condition.segment_seconds,
        condition.buffer_seconds,
        condition.startup_seconds,
        condition.latency_ms,
        condition.thrift,
    )
    streaming = Streaming(trace, player, condition.player, tuple(sorted(set(rungs))), settings.seconds, settings.fps)
    if RULES[condition.player].needs_model:
        streaming = _with_model(streaming, folder, condition.model or "stall", warn)
    if streaming.preview.fetched_by > trace.seconds + 1e-6:
        raise InputError(
            f"{condition.trace} ends after {trace.seconds:g} s, before the player has fetched the {settings.seconds} s "
            f"of video. Lengthen it to about {streaming.preview.fetched_by + 1:,.0f} s, check that it is in kbit/s, "
            "or add a lower rung."
        )
    refuse_long_stalls(sum(length for _, length in streaming.preview.stalls), "Add a lower rung, or use a faster trace")
    return streaming


def _with_model(streaming: Streaming, folder: Path, name: str, warn: Warn) -> Streaming:
    from analysis.adaptation.preferences import preferences_of, quality_input
    from analysis.model.laws import try_laws
    from studyapp.modelfile import DEFAULT_MODELS, load_model

    shipped = name in DEFAULT_MODELS and not (folder / name).is_file()
    model = load_model(DEFAULT_MODELS[name] if shipped else folder / name)
    try:
        if (metric := quality_input(model)) != "stsq":
            raise DataError(f"the model {name} takes {metric}, and a build scores only stsq. Name a model of stsq.")
        preferences = preferences_of(model, model.fitted_on.input_ranges.get(metric, (0.0, 100.0)))
    except DataError as error:
        raise InputError(str(error)) from None
    if broken := [one.law.statement for one in try_laws(model, model.fitted_on.input_ranges) if one.broken]:
        warn(f"the model {name} breaks the law that {broken[0]}, so its player may choose badly.")
    if model.fitted_on.simulated:
        warn(f"the model {name} was fitted on simulated ratings.")
    if not shipped and (folder / name).with_name("index.html").is_file():
        warn(f"the model {name} is part of a report, and the next analysis will replace it. Name a copy of it.")
    digest = digest_of(model.stages, model.b, model.f, model.gamma, model.start, model.stalls)
    return replace(streaming, preferences=preferences, model=name if shipped else digest)


def _warn_if_held_back(name: str, streaming: Streaming, warn: Warn) -> None:
    """A video that is short beside the player's buffer or segments ends before the player has climbed the ladder."""
    player, reached = streaming.player, max(streaming.preview.rungs)
    if player.segment_seconds >= streaming.seconds:
        freer = replace(streaming, player=replace(player, segment_seconds=1), rule="throughput")
        cause, remedy = "it is one segment", "Lower " + plan_key("condition.segment_seconds")
    elif streaming.rule == "buffer" and streaming.seconds <= player.buffer_seconds:
        freer = replace(streaming, rule="throughput")
        held = f"{player.buffer_seconds:g}"
        cause = "it is too short to fill " + plan_key("condition.buffer_seconds", f"buffer_seconds = {held}", held)
        remedy = "Lower " + plan_key("condition.buffer_seconds") + " to half its length or less, or "
        remedy += plan_key("condition.player", 'set player = "throughput"', "throughput")
    else:
        return
    if (possible := max(freer.preview.rungs)) > reached:
        best, could = streaming.renditions[reached].kbps, streaming.renditions[possible].kbps
        never = f"the video never gets above {best:,} kbit/s, though the network would carry {could:,}"
        warn(Message(f"in condition {name}, {never}: " + cause + ".", remedy + "."))

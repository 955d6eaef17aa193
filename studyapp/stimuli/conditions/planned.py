"""From the plan's conditions to what each video shows. Whatever is wrong with one is refused here, with its line."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from assets.messages import Message, plan_key
from assets.progress import Warn, no_warning
from assets.wording import listed
from sessions.names import name_key
from sessions.plan import PLAN_NAME, Location, Plan, plan_text, where
from sessions.settings import MAX_STALL_SECONDS, STALL, Build, Condition
from studyapp.errors import InputError
from studyapp.stimuli.conditions.adaptation import RULES
from studyapp.stimuli.conditions.network import NetworkTrace, Playback, Player, Stream, simulate
from studyapp.stimuli.conditions.p1203 import read_p1203
from studyapp.stimuli.conditions.playout import Playout, Rendition, Stall, size_name, whole_stalls
from studyapp.stimuli.conditions.throughput import read_trace

_TRAINING_STALL = 2  # seconds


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

    def start(self) -> Stream:
        return Stream(self.trace, self.player, RULES[self.rule], self._bitrates, self.seconds)

    @cached_property
    def preview(self) -> Playback:
        """On the rungs' nominal bitrates, so that nothing need be encoded."""
        return simulate(self.trace, self.player, RULES[self.rule], self._bitrates, self.seconds)

    def playout(self, playback: Playback) -> Playout:
        renditions = tuple(self.renditions[rung] for rung in playback.rungs)
        return Playout(renditions, whole_stalls(playback.stalls, self.fps))

    @property
    def _bitrates(self) -> list[int]:
        return [rendition.kbps for rendition in self.renditions]


def expected(condition: Playout | Streaming) -> Playout:
    return condition if isinstance(condition, Playout) else condition.playout(condition.preview)


def read_rungs(folder: Path, plan: Plan) -> dict[str, Rendition]:
    """The plan's ladder, by name."""
    shown = plan.build.size
    for index, rung in enumerate(plan.rungs):
        if rung.size and (rung.size[0] > shown[0] or rung.size[1] > shown[1]):
            with placed(folder, ("rung", index, "size")):
                cause = f"the rung {rung.name!r} is larger than the {size_name(shown)} that is shown."
                remedy = "Make it smaller, or raise " + plan_key("build.size", "size under [build]") + "."
                raise InputError(Message(cause, remedy))
    return {rung.name: Rendition(rung.kbps, rung.size or shown) for rung in plan.rungs}


def read_condition(folder: Path, plan: Plan, condition: Condition, warn: Warn = no_warning) -> Playout | Streaming:
    rungs, settings = read_rungs(folder, plan), plan.build
    key = "trace" if condition.trace else "p1203" if condition.p1203 else "events"
    with placed(folder, ("condition", plan.conditions.index(condition), key), f"condition {condition.name!r}: "):
        if condition.trace:
            streaming = _streaming(condition, read_trace(folder / condition.trace, warn), settings, rungs.values())
            _warn_if_held_back(condition.name, streaming, warn)
            return streaming
        if condition.p1203:
            playout = read_p1203(folder / condition.p1203, settings, rungs, warn)
        else:
            playout = _listed(condition, settings, rungs, warn)
        refuse_long_stalls(float(sum(stall.frames for stall in playout.stalls) / settings.fps), "Shorten them")
        return playout


def training_tour(conditions: Collection[Playout | Streaming], settings: Build) -> Playout:
    """Down the rungs that `conditions` use and up again, with a stall if they have any, to show a subject the range."""
    playouts = [expected(condition) for condition in conditions]
    used = sorted({rendition for playout in playouts for rendition in playout.renditions})
    steps = (used[-1], used[len(used) // 2], used[0], used[(len(used) - 1) // 2], used[-1])
    renditions = tuple(steps[second * len(steps) // settings.seconds] for second in range(settings.seconds))
    stall = Stall(settings.seconds * 2 // len(steps), round(_TRAINING_STALL * settings.fps))
    return Playout(renditions, (stall,) if any(playout.stalls for playout in playouts) else ())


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
    return Playout(tuple(renditions), whole_stalls(stalls, settings.fps))


def _streaming(condition: Condition, trace: NetworkTrace, settings: Build, rungs: Collection[Rendition]) -> Streaming:
    if not rungs:
        remedy = plan_key("rung.kbps", "Add a [[rung]] for each, with its name and kbps") + "."
        raise InputError(Message("a trace needs a ladder to choose from.", remedy))
    player = Player(condition.segment_seconds, condition.buffer_seconds, condition.startup_seconds)
    streaming = Streaming(trace, player, condition.player, tuple(sorted(set(rungs))), settings.seconds, settings.fps)
    if streaming.preview.fetched_by > trace.seconds + 1e-6:
        raise InputError(
            f"{condition.trace} ends after {trace.seconds:g} s, before the player has fetched the {settings.seconds} s "
            f"of video. Lengthen it to about {streaming.preview.fetched_by + 1:,.0f} s, check that it is in kbit/s, "
            "or add a lower rung."
        )
    refuse_long_stalls(sum(length for _, length in streaming.preview.stalls), "Add a lower rung, or use a faster trace")
    return streaming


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

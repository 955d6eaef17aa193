"""Setting the station up for a session: the monitor, the window, the control and the frame store."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from assets.messages import to_json
from assets.progress import Warn, no_warning
from sessions.plan import Plan
from studyapp.media.info import VideoInfo
from studyapp.player.frames.stores import FrameStore, open_store
from studyapp.player.frames.tiers import Resources, Tier, choose_tier
from studyapp.player.screen.awake import kept_awake
from studyapp.player.screen.monitors import describe_monitor, device_size, find_monitor
from studyapp.player.screen.window import Window, open_window
from studyapp.player.timing.refresh import Refresh
from studyapp.rating import preflight
from studyapp.rating.controls import Control, Keys, Mouse
from studyapp.rating.events import Listener, no_listener
from studyapp.rating.joystick import Joystick
from studyapp.rating.methods import method_of
from studyapp.rating.screens import Screens
from studyapp.rating.stage import Stage

if TYPE_CHECKING:
    from studyapp.player.sound.speaker import Speaker


@dataclass(frozen=True)
class Operator:
    """Whoever watches over the session: told of its course, and able to stop it."""

    warn: Warn = no_warning
    listener: Listener = no_listener
    stop: threading.Event = field(default_factory=threading.Event)
    tell: Warn = no_warning

    def note(self, text: str) -> None:
        """Something to know, which asks for nothing."""
        self.listener({"event": "note", "text": text})
        self.tell(text)

    def alert(self, text: str) -> None:
        self.listener({"event": "warning", **to_json("text", text)})
        self.warn(text)


@dataclass(frozen=True)
class Apparatus:
    plan: Plan
    stage: Stage
    stores: Sequence[FrameStore]
    """One for each video of a trial."""
    tier: Tier
    monitor: str
    operator: Operator
    speaker: "Speaker | None" = None
    _warned: set[str] = field(default_factory=set)

    def check_display(self, videos: Sequence[VideoInfo], refresh: Refresh) -> None:
        """Refuse what the display cannot show, and warn once of what it shows badly."""
        for video in videos:
            preflight.refuse_unshowable(video, self.stage.window, refresh, fit=self.plan.display.fit)
        vsync = {"vsync": preflight.missing_vsync(refresh), "clock": preflight.other_clock(refresh)}
        cadences = {str(video.fps): preflight.uneven_cadence(video, refresh) for video in videos}
        for topic, warning in (vsync | cadences).items():
            if warning and topic not in self._warned:
                self._warned.add(topic)
                self.operator.alert(warning)


@contextmanager
def open_apparatus(
    folder: Path,
    plan: Plan,
    videos: Sequence[VideoInfo],
    operator: Operator,
    tier: str | None = None,
    monitor: int | str | None = None,
) -> Iterator[Apparatus]:
    """Refuses videos that this station cannot show. The screen stays plain grey until the caller draws."""
    screen = find_monitor(plan.display.monitor if monitor is None else monitor)
    for video in videos:
        preflight.refuse_too_large(video, device_size(screen), fit=plan.display.fit)
    with ExitStack() as stack:
        stack.enter_context(_stopping_on_signals(operator.stop))
        speaker = stack.enter_context(closing(open_speaker(plan))) if plan.sound else None
        window = stack.enter_context(open_window(screen))
        control = stack.enter_context(closing(_open_control(plan, window)))
        at_once = method_of(plan).videos_at_once
        chosen = choose_tier(videos, Resources.here(window.graphics, folder), tier or plan.display.tier, at_once)
        stores = [stack.enter_context(closing(open_store(chosen))) for _ in range(at_once)]
        stage = Stage(window, control, Screens(plan), operator.stop, sync_patch=plan.display.sync_patch)
        apparatus = Apparatus(plan, stage, stores, chosen, describe_monitor(screen), operator, speaker)
        apparatus.check_display(videos, window.measure_refresh())
        if boxes := preflight.missing_glyphs(plan):
            operator.alert(boxes)
        if speaker and not speaker.device.tells_time:
            operator.alert(preflight.untimed_sound(speaker.device.name))
        stack.enter_context(kept_awake())
        yield apparatus


def open_speaker(plan: Plan) -> "Speaker":
    from studyapp.player.sound.speaker import Speaker

    return Speaker(plan.speaker)


def _open_control(plan: Plan, window: Window) -> Control:
    if plan.control == "joystick":
        return Joystick(plan.joystick)
    return Keys(window) if plan.control == "keys" else Mouse(window)


@contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """Ctrl+C, a closed terminal and a polite kill end the session between two frames, with everything saved."""
    with ExitStack() as undo:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:
                undo.callback(signal.signal, number, signal.signal(number, lambda number, frame: stop.set()))
        yield

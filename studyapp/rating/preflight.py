"""What is refused before a subject sees anything, and what the operator is only warned of."""

from collections.abc import Iterable
from pathlib import Path

from sessions.plan import PLAN_NAME, Plan, Session
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.probe import beside, probe
from studyapp.player.layout import Size
from studyapp.player.pacing import Cadence
from studyapp.player.refresh import Refresh
from studyapp.player.window import Window

_VSYNC = {
    "off": "Vsync is off",
    "doubled": "Vsync lets only every second refresh through",
    "variable": "The display's refreshes are not steady",
}


def first_session(folder: Path, plan: Plan) -> Session:
    for session in plan.sessions:
        if plan.videos(session):
            return session
    raise InputError(f'{folder / PLAN_NAME} names no videos. Add some under [[session]], as in tests = ["a.mp4"].')


def probe_session(folder: Path, plan: Plan, session: Session) -> dict[str, VideoInfo]:
    """A session's videos by name."""
    videos = plan.videos(session)
    if not videos:
        raise InputError(f"Session {session.name!r} in {folder / PLAN_NAME} has no videos. Add some tests.")
    if session.clips and not all((folder / video.file).is_file() for video in videos):
        raise InputError(f"The videos of session {session.name!r} are not built yet. Run: studyapp build {folder}")
    found = {video.name: probe(folder / video.file, plan.raw_format(video.file)) for video in videos}
    for reference in (video for video in videos if video.role == "reference"):
        for test in (video for video in videos if video.role == "test"):
            found[test.name] = beside(found[reference.name], found[test.name], scaled=bool(session.clips))
    return found


def refuse_too_large(video: VideoInfo, screen: Size, *, fit: bool) -> None:
    if not fit and (video.width > screen[0] or video.height > screen[1]):
        raise InputError(
            f"{video.path} is {video.width} × {video.height}, larger than the screen's {screen[0]} × {screen[1]}. "
            "Use a larger monitor, or let it be scaled: put fit = true under [display] in study.toml."
        )


def refuse_unshowable(video: VideoInfo, window: Window, refresh: Refresh, *, fit: bool) -> None:
    refuse_too_large(video, window.pixels, fit=fit)
    if max(video.width, video.height) > window.graphics.largest_texture:
        raise InputError(f"{video.path} is larger than {window.graphics.renderer} can draw. Scale it down.")
    # Some drivers swap at twice the rate of the panel, which then shows every second swap.
    reported = window.screen().refreshRate()
    hz = reported if reported >= 20 and refresh.hz > 1.9 * reported else refresh.hz
    if Cadence.of(video.fps, hz).too_fast:
        raise InputError(
            f"{video.path} has {float(video.fps):.5g} frames a second, faster than the display's {hz:.4g} Hz, "
            "so frames would be lost. Raise the monitor's refresh rate, or use a faster monitor."
        )


def uneven_cadences(videos: Iterable[VideoInfo], refresh: Refresh) -> list[str]:
    cadences = {video.fps: Cadence.of(video.fps, refresh.hz) for video in videos}
    return [
        f"{float(fps):.5g} frames a second on {refresh.hz:.4g} Hz is {cadence}, so motion will judder."
        for fps, cadence in cadences.items()
        if not cadence.even and not cadence.too_fast
    ]


def missing_vsync(refresh: Refresh) -> str | None:
    cause = _VSYNC.get(refresh.vsync)
    return cause and f"{cause}, so the clock paces the frames, and the picture may tear."

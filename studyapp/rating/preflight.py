"""What is refused before a subject sees anything, and what the operator is only warned of."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from assets.messages import Message, command, plan_key
from assets.progress import Warn
from assets.roles import Role
from assets.wording import listed, plural, quoted
from sessions.plan import PLAN_NAME, Plan, Session, Video
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.probe import beside, probe
from studyapp.media.survey import remembered, survey
from studyapp.player.screen.layout import Size
from studyapp.player.screen.window import Window
from studyapp.player.timing.pacing import Cadence
from studyapp.player.timing.refresh import Refresh
from studyapp.rating.methods import played_videos, shown_first
from studyapp.rating.screens import Screens
from studyapp.rating.typesetting import without_glyphs

_VSYNC = {
    "off": "Vsync is off",
    "doubled": "Vsync lets only every second refresh through",
    "variable": "The display's refreshes are not steady",
}


def first_session(folder: Path, plan: Plan) -> Session:
    for session in plan.sessions:
        if plan.videos(session):
            return session
    remedy = plan_key("session", 'Add some under [[session]], as in tests = ["a.mp4"].')
    raise InputError(Message(f"{folder / PLAN_NAME} names no videos.", remedy))


def probe_session(folder: Path, plan: Plan, session: Session) -> dict[str, VideoInfo]:
    """All that a session plays by name, each as it is to be shown."""
    videos = played_videos(plan, session)
    if not videos:
        raise InputError(f"Session {session.name!r} in {folder / PLAN_NAME} has no videos. Add some tests.")
    if session.is_built and not all((folder / video.file).is_file() for video in videos):
        remedy = command("build", f"Run: studyapp build {quoted(folder)}")
        raise InputError(Message(f"The videos of session {session.name!r} are not built yet.", remedy))
    found = {video.name: probe(folder / video.file, plan.raw_format(video.file)) for video in videos}
    found = {name: replace(info, built=session.is_built) for name, info in found.items()}
    references = {video.source: video for video in plan.videos(session) if video.role == Role.REFERENCE}
    first = shown_first(plan, session)
    for test in plan.tests(session):
        if reference := first.get(test.name) or references.get(test.source):
            found[test.name] = beside(found[reference.name], found[test.name], scaled=session.is_built)
    if session.is_built and references:  # training is made of rungs too, and every reference has the size that is shown
        shown = found[next(iter(references.values())).name]
        found |= {one.name: beside(shown, found[one.name], scaled=True) for one in videos if one.role == Role.TRAINING}
    return found


def with_stale_builds(
    folder: Path, plan: Plan, session: Session, found: dict[str, VideoInfo], warn: Warn
) -> dict[str, VideoInfo]:
    """Warns of built videos that are not what the plan describes, and notes that for each trial's record."""
    if not session.is_built:
        return found
    from studyapp.stimuli.recipes import altered, replanned

    noted = dict(found)
    for files, cause in (
        (replanned(folder, plan, session), "was built from an earlier design or other clips, and is out of date"),
        (altered(folder, plan, session), "is not the file that was built, and is out of date"),
    ):
        if names := [video.name for video in played_videos(plan, session) if video.file in files]:
            each = "Each of these" if names[1:] else "This video"
            warn(f"{each} {cause}: {listed(names)}. It is shown as it is. Build again, or undo the change.")
            noted |= {name: replace(noted[name], notes=(*noted[name].notes, cause)) for name in names}
    return noted


def with_surveys(
    folder: Path, videos: Sequence[Video], found: dict[str, VideoInfo], tier: str, warn: Warn
) -> dict[str, VideoInfo]:
    """Adds what `check` has found out, and refuses known damage. To be streamed, a video is checked now if need be."""
    checked = {}
    for video in videos:
        info = found[video.name]
        known = remembered(folder, video.file, info)
        if known is None and tier == "stream":
            warn(f"{info.path} has not been checked on this station, so it is decoded once now.")
            known = survey(folder, video.file, info)
        checked[video.name] = known.added_to(info) if known else info
    return checked


def differing_sizes(plan: Plan, session: Session, found: dict[str, VideoInfo]) -> str | None:
    rated, first = [video for video in plan.videos(session) if video.role != Role.TRAINING], shown_first(plan, session)
    seen = [found[video.name] for video in (*rated, *(first[one.name] for one in rated if one.name in first))]
    examples = {(one.width, one.height): one.path.name for one in seen}
    if plan.display.fit or len(examples) < 2:
        return None
    sizes = listed([f"{name} is {width} × {height}" for (width, height), name in examples.items()], most=3)
    cause = f"The videos of session {session.name!r} differ in size, so a subject can tell them apart by that: {sizes}."
    fit = plan_key("display.fit", "put fit = true under [display] in study.toml", True)
    return Message(cause, "Scale them to one size, or " + fit + ".")


def missing_glyphs(plan: Plan) -> str | None:
    """Qt must be running."""
    screens = Screens(plan)
    texts = screens.words.model_copy(update=dict.fromkeys(plan.unread_words, "")).texts()
    if not (lacking := without_glyphs(texts, screens.fonts)):
        return None
    examples = ", ".join(f"{character} (U+{ord(character):04X})" for character in lacking[:3])
    cause = f"No installed font has {plural(len(lacking), 'character')} of the subject's texts, such as {examples}."
    return Message(cause, "They would be shown as boxes. Install a font for that script, such as Noto Sans.")


def refuse_too_large(video: VideoInfo, screen: Size, *, fit: bool) -> None:
    if not fit and (video.width > screen[0] or video.height > screen[1]):
        cause = f"{video.path} is {video.width} × {video.height}, larger than the screen's {screen[0]} × {screen[1]}."
        scale = plan_key("display.fit", "put fit = true under [display] in study.toml", True)
        raise InputError(Message(cause, "Use a larger monitor, or let it be scaled: " + scale + "."))


def refuse_unshowable(video: VideoInfo, window: Window, refresh: Refresh, *, fit: bool) -> None:
    refuse_too_large(video, window.pixels, fit=fit)
    if max(video.width, video.height) > window.graphics.largest_texture:
        raise InputError(f"{video.path} is larger than {window.graphics.renderer} can draw. Scale it down.")
    hz = refresh.shown_hz
    if Cadence.of(video.fps, hz).too_fast:
        raise InputError(
            f"{video.path} has {float(video.fps):.5g} frames a second, faster than the display's {hz:.4g} Hz, "
            "so frames would be lost. Raise the monitor's refresh rate, or use a faster monitor."
        )


def uneven_cadence(video: VideoInfo, refresh: Refresh) -> str | None:
    cadence = Cadence.of(video.fps, refresh.hz)
    if cadence.even or cadence.too_fast:
        return None
    return f"{float(video.fps):.5g} frames a second on {refresh.hz:.4g} Hz is {cadence}, so motion will judder."


def missing_vsync(refresh: Refresh) -> str | None:
    cause = _VSYNC.get(refresh.vsync)
    return cause and f"{cause}, so the clock paces the frames, and the picture may tear."


def other_clock(refresh: Refresh) -> str | None:
    if refresh.panel_hz is None:
        return None
    return (
        f"Swaps come at {refresh.hz:.4g} Hz, but the monitor reports {refresh.panel_hz:.4g} Hz, so frames may be held "
        "unevenly on it without that being recorded. Make this monitor the primary one, and give all one rate."
    )


def cadence_text(cadence: Cadence, refresh: Refresh) -> str:
    """For the record."""
    return str(cadence) + (f"; the monitor reports {refresh.panel_hz:.4g} Hz" if refresh.panel_hz else "")


def untimed_sound(device: str) -> str:
    cause = f"The sound device {device} does not tell when its sound is heard, so that may be out of step."
    other = "Choose another with " + plan_key("speaker.device", "device under [speaker]")
    delay = plan_key("speaker.delay_ms")
    return Message(cause, other + " (on Windows, one of WASAPI), or measure the offset and set " + delay + ".")

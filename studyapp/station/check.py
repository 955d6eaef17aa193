"""`studyapp check`: everything that `run` would refuse or warn of, found while no subject is waiting."""

import shutil
from contextlib import closing
from pathlib import Path

from PySide6.QtGui import QScreen

from feedback.progress import Progress, no_progress
from feedback.wording import size_text
from sessions.checks import add_check
from sessions.locks import run_lock
from sessions.plan import Plan
from sessions.trials import name_troubles
from studyapp import __version__
from studyapp.errors import Failure
from studyapp.media.info import VideoInfo
from studyapp.player.layout import lay_out
from studyapp.player.monitors import describe_monitor, device_size, find_monitor
from studyapp.player.pacing import Cadence
from studyapp.player.refresh import Refresh
from studyapp.player.tiers import Resources, Tier, choose_tier
from studyapp.player.window import Window, open_window
from studyapp.rating import preflight
from studyapp.rating.joystick import Joystick
from studyapp.station.playback import pattern, play_briefly
from studyapp.station.report import Report
from studyapp.station.videos import check_videos, names
from studyapp.study import open_study

PICTURE_HEIGHTS = 4
_LITTLE_DISK, _NO_DISK = 500_000_000, 10_000_000
_PLACES = {"gpu": "as textures", "ram": "in RAM", "file": "in a cache file"}


def check_station(
    folder: Path | None, monitor: int | str | None = None, notes: str = "", progress: Progress = no_progress
) -> Report:
    """Check this station, and the study in `folder` if there is one, in whose record the report is then kept."""
    report = Report(measured={"app_version": __version__}, notes=notes)
    if folder is None:
        _check_display(report, None, Plan.model_validate({"name": "check"}), {}, monitor)
        return report
    plan, store = open_study(folder)
    with run_lock(folder):  # the window would cover a subject's
        sessions = check_videos(report, store, plan, progress)
        _check_disk(report, folder)
        if plan.control == "joystick":
            with report.trying("joystick"), closing(Joystick(plan.joystick)):
                report.ok("joystick", f"Axis {plan.joystick.axis} of joystick {plan.joystick.device} is there.")
        _check_display(report, folder, plan, sessions, plan.display.monitor if monitor is None else monitor)
        add_check(store, report.verdict, report.as_json(), notes)
    return report


def _check_disk(report: Report, folder: Path) -> None:
    report.measured["free_disk_bytes"] = free = shutil.disk_usage(folder).free
    text = f"{size_text(free)} is free for the ratings."
    with report.trying("disk"):
        if free < _NO_DISK:
            raise Failure(f"Only {text} Free some space on the disk that holds {folder}.")
        if free < _LITTLE_DISK:
            report.warning("disk", f"Only {text}", "Free some space before a subject comes.")
        else:
            report.ok("disk", text)


def _check_display(
    report: Report, folder: Path | None, plan: Plan, sessions: dict[str, list[VideoInfo]], monitor: int | str | None
) -> None:
    with report.trying("display"):
        screen = find_monitor(monitor)
        report.ok("display", f"The subject's monitor is {describe_monitor(screen)}.")
        with open_window(screen) as window:
            refresh = _check_graphics(report, window)
            resources = Resources.here(window.graphics, folder)
            playable: list[tuple[VideoInfo, Tier]] = []
            for name, videos in (sessions or {"": [pattern(window.pixels)]}).items():
                shown = [video for video in videos if _check_video(report, video, window, refresh, plan)]
                _check_cadence(report, shown, refresh)
                with report.trying("memory"):
                    tier = choose_tier(videos, resources, plan.display.tier)
                    playable += [(video, tier) for video in shown]
                    held = f"Session {name!r} keeps up to {size_text(tier.bytes)} of frames {_PLACES[tier.name]}"
                    held = f"{held} (tier {tier.name}). " if name else ""
                    report.ok("memory", f"{held}{size_text(resources.memory)} of memory is free.")
            if playable:
                video, tier = max(playable, key=lambda pair: pair[0].frame_bytes * pair[0].fps)
                _check_playback(report, window, video, tier, plan)
                _advise_distance(
                    report,
                    screen,
                    lay_out(window.pixels, (video.width, video.height), fit=plan.display.fit).picture.height,
                )


def _check_graphics(report: Report, window: Window) -> Refresh:
    renderer, refresh = window.graphics.renderer, window.measure_refresh()
    if window.graphics.software:
        text = f"OpenGL runs in software ({renderer}), so a busy computer can delay frames."
        report.warning("graphics", text, "Install the graphics card's driver, and do not use a remote desktop.")
    else:
        report.ok("graphics", f"OpenGL runs on {renderer}.")
    if missing := preflight.missing_vsync(refresh):
        remedy = "In the graphics driver, let the application control vsync, and turn variable refresh off."
        report.warning("refresh", f"{missing} The display is taken to run at {refresh.hz:.4g} Hz.", remedy)
    else:
        report.ok("refresh", f"Vsync works, at a measured {refresh.hz:.2f} Hz.")
    report.measured |= {
        "monitor": describe_monitor(window.screen()),
        "renderer": renderer,
        "refresh_hz": round(refresh.hz, 3),
        "vsync": refresh.vsync,
    }
    return refresh


def _check_video(report: Report, video: VideoInfo, window: Window, refresh: Refresh, plan: Plan) -> bool:
    """Whether the video can be shown here."""
    with report.trying("picture"):
        preflight.refuse_unshowable(video, window, refresh, fit=plan.display.fit)
        if lay_out(window.pixels, (video.width, video.height), fit=plan.display.fit).overlaps:
            text = f"The bar will lie over the foot of videos that are {video.height} pixels high."
            report.warning("picture", text, "A taller monitor leaves the whole picture clear.")
        return True
    return False


def _check_cadence(report: Report, videos: list[VideoInfo], refresh: Refresh) -> None:
    for fps in sorted({video.fps for video in videos}):
        cadence, these = Cadence.of(fps, refresh.hz), names(video for video in videos if video.fps == fps)
        text = f"{float(fps):.5g} frames a second is {cadence} ({these})."
        if cadence.even:
            report.ok("cadence", text)
        else:
            remedy = f"Motion will judder. Set the monitor to a multiple of {float(fps):.5g} Hz."
            report.warning("cadence", text, remedy)


def _check_playback(report: Report, window: Window, video: VideoInfo, tier: Tier, plan: Plan) -> None:
    tally = play_briefly(window, video, tier, plan.labels, fit=plan.display.fit).tally
    frames, worst = len(tally.scores), round(1000 * tally.worst_interval_s, 1)
    report.measured |= {"tier": tier.name, "frames": frames, "late_frames": tally.late, "worst_interval_ms": worst}
    troubles = ", ".join(name_troubles(tally.late, tally.troubles))
    text = (
        f"{frames} frames of {video.path.name} played with {troubles or 'none late'}. "
        f"The longest stayed for {worst} ms, where {float(1000 / video.fps):.1f} ms is due."
    )
    if troubles:
        report.warning("playback", text, "Close other programs, switch power saving off, and check again.")
    else:
        report.ok("playback", text)


def _advise_distance(report: Report, screen: QScreen, rows: int) -> None:
    # A monitor that does not tell its size is given one by the system, hence the ruler.
    height_cm = rows * screen.physicalSize().height() / device_size(screen)[1] / 10
    report.measured["viewing_distance_cm"] = distance = round(PICTURE_HEIGHTS * height_cm) or None
    text = f"Seat the subject {PICTURE_HEIGHTS} picture heights from the screen"
    if distance:
        text += (
            f": {distance} cm, if the picture is {height_cm:.1f} cm high as the monitor says. Check that with a ruler"
        )
    report.ok("distance", f"{text}.")

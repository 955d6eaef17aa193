"""`studyapp check`: everything that `run` would refuse or warn of, found while no subject is waiting."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QScreen

from assets.messages import cause_and_remedy, plan_key
from assets.progress import Progress, no_progress
from assets.wording import size_text
from sessions.checks import add_check
from sessions.design import cohorts
from sessions.locks import run_lock
from sessions.plan import Plan
from sessions.syncing import sync_warning
from studyapp import __version__
from studyapp.errors import Failure, InputError
from studyapp.media.info import VideoInfo
from studyapp.player.frames.tiers import TIERS, Resources, Tier, choose_tier
from studyapp.player.screen.layout import lay_out
from studyapp.player.screen.monitors import describe_monitor, device_size, find_monitor
from studyapp.player.screen.window import Window, open_window
from studyapp.player.timing.pacing import Cadence
from studyapp.player.timing.refresh import Refresh
from studyapp.rating import preflight
from studyapp.rating.apparatus import open_speaker
from studyapp.rating.joystick import Joystick
from studyapp.rating.methods import method_of
from studyapp.station.last_check import remember_check
from studyapp.station.playback import SECONDS, Played, loading_seconds, pattern, play_briefly
from studyapp.station.report import Report
from studyapp.station.videos import check_videos, names
from studyapp.station.words import check_lettering, check_words
from studyapp.study import open_study

if TYPE_CHECKING:
    from studyapp.player.sound.speaker import Speaker

PICTURE_HEIGHTS = 4
_LONG_WAIT_SECONDS = 10
_LITTLE_DISK, _NO_DISK = 500_000_000, 10_000_000
_PLACES = {"gpu": "as textures", "ram": "in RAM", "stream": "decoded ahead", "file": "in a cache file"}


@dataclass(frozen=True)
class Proof:
    """The timed playback."""

    seconds: float = SECONDS
    swaps: Path | None = None
    """The table that gets the times of its swaps."""


def check_station(
    folder: Path | None,
    monitor: int | str | None = None,
    notes: str = "",
    progress: Progress = no_progress,
    proof: Proof = Proof(),
) -> Report:
    """Check this station, and the study in `folder` if there is one, in whose record the report is then kept."""
    report = Report(measured={"app_version": __version__}, notes=notes)
    if folder is None:
        _check_display(report, None, Plan.model_validate({"name": "check"}), {}, monitor, proof)
        remember_check(report)
        return report
    plan, store = open_study(folder)
    with run_lock(folder):  # the window would cover a subject's
        sessions = check_videos(report, store, plan, progress)
        for cohort in cohorts(store, plan):
            if cohort.changes:
                report.warning("design", cohort.describe(), "Change it back, or make sure that this is meant.")
        check_words(report, plan)
        _check_disk(report, folder)
        if plan.control == "joystick":
            with report.trying("joystick"), closing(Joystick(plan.joystick)):
                report.ok("joystick", f"Axis {plan.joystick.axis} of joystick {plan.joystick.device} is there.")
        _check_display(report, folder, plan, sessions, plan.display.monitor if monitor is None else monitor, proof)
        add_check(store, report.verdict, report.as_json(), notes)
    remember_check(report)
    return report


def _check_disk(report: Report, folder: Path) -> None:
    if synced := sync_warning(folder):
        report.warning("disk", *cause_and_remedy(synced))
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
    report: Report,
    folder: Path | None,
    plan: Plan,
    sessions: dict[str, list[VideoInfo]],
    monitor: int | str | None,
    proof: Proof,
) -> None:
    with _checked_speaker(report, plan) as speaker, report.trying("display"):
        screen = find_monitor(monitor)
        report.ok("display", f"The subject's monitor is {describe_monitor(screen)}.")
        with open_window(screen) as window:
            refresh = _check_graphics(report, window)
            check_lettering(report, plan, window.pixels, [video for videos in sessions.values() for video in videos])
            resources, at_once = Resources.here(window.graphics, folder), method_of(plan).videos_at_once
            playable: list[tuple[VideoInfo, Tier]] = []
            for name, videos in (sessions or {"": [pattern(window.pixels)]}).items():
                shown = [video for video in videos if _check_video(report, video, window, refresh, plan)]
                _check_cadence(report, shown, refresh)
                with report.trying("memory"):
                    tier = choose_tier(videos, resources, plan.display.tier, at_once)
                    playable += [(video, tier) for video in shown]
                    held = (
                        f"Session {name!r} keeps up to {size_text(at_once * tier.bytes)} of frames {_PLACES[tier.name]}"
                    )
                    held = f"{held} (tier {tier.name}). " if name else ""
                    report.ok("memory", f"{held}{size_text(resources.memory)} of memory is free.")
                    if name and shown == videos:
                        _check_waits(report, name, videos, resources, tier, at_once)
            if playable:
                video, tier = max(playable, key=lambda pair: pair[0].frame_bytes * pair[0].fps)
                _check_playback(report, play_briefly(window, video, tier, plan, proof.seconds, speaker), tier, proof)
                layout = lay_out(window.pixels, (video.width, video.height), fit=plan.display.fit, bar=not plan.by_vote)
                _advise_distance(report, screen, layout.picture.height)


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
    elif other := preflight.other_clock(refresh):
        report.warning("refresh", *cause_and_remedy(other))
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
        if lay_out(window.pixels, (video.width, video.height), fit=plan.display.fit, bar=not plan.by_vote).overlaps:
            text = f"The bar will lie over the foot of videos that are {video.height} pixels high."
            report.warning("picture", text, "A taller monitor leaves the whole picture clear.")
        return True
    return False


def _check_cadence(report: Report, videos: list[VideoInfo], refresh: Refresh) -> None:
    for fps in sorted({video.fps for video in videos}):
        cadence, these = Cadence.of(fps, refresh.hz), names(video for video in videos if video.fps == fps)
        text = f"{float(fps):.5g} frames a second is {cadence} ({these})."
        if refresh.panel_hz:
            remedy = "That holds for the swaps. What the monitor shows cannot be known while their rates differ."
            report.warning("cadence", text, remedy)
        elif cadence.even:
            report.ok("cadence", text)
        else:
            remedy = f"Motion will judder. Set the monitor to a multiple of {float(fps):.5g} Hz."
            report.warning("cadence", text, remedy)


@contextmanager
def _checked_speaker(report: Report, plan: Plan) -> Iterator["Speaker | None"]:
    with ExitStack() as stack:
        speaker = None
        if plan.sound:
            with report.trying("sound"):
                speaker = stack.enter_context(closing(open_speaker(plan)))
                report.measured["sound_device"] = speaker.device.name
                if not speaker.device.tells_time:
                    report.warning("sound", *cause_and_remedy(preflight.untimed_sound(speaker.device.name)))
        yield speaker


def _check_waits(
    report: Report, session: str, videos: list[VideoInfo], resources: Resources, chosen: Tier, at_once: int
) -> None:
    largest, waits = max(videos, key=lambda video: video.frames * video.frame_bytes), {}
    for name in TIERS:
        with suppress(InputError):
            waits[name] = round(at_once * loading_seconds(largest, choose_tier(videos, resources, name, at_once)), 1)
    report.measured["wait_seconds"] = waits
    told = [f"{name} {f'about {max(waits[name], 1):.0f} s' if name in waits else 'not possible'}" for name in TIERS]
    text = f"The wait before the largest video of session {session!r}, by tier: {', '.join(told)}."
    if waits.get(chosen.name, 0) > _LONG_WAIT_SECONDS and "stream" in waits:
        text += " To do without it, "
        text += plan_key("display.tier", 'put tier = "stream" under [display] in study.toml', "stream") + "."
    report.ok("wait", text)


def _check_playback(report: Report, played: Played, tier: Tier, proof: Proof) -> None:
    video, tally, heard = played.video, played.trial.tally, played.trial.heard
    if proof.swaps:
        _write_swaps(proof.swaps, played)
    if heard:
        report.measured |= {"sound_offset_ms": heard.offset_ms, "sound_breaks": heard.breaks}
        report.measured["sound_wobble_percent"] = heard.wobble_percent
        device = report.measured["sound_device"]
        report.ok("sound", f"A beep a second, left and right in turn, was played on {device}. Check that you heard it.")
    frames, worst = len(tally.scores), round(1000 * tally.worst_interval_s, 1)
    report.measured |= {"tier": tier.name, "frames": frames, "late_frames": tally.late, "worst_interval_ms": worst}
    troubles = played.trial.troubles
    text = (
        f"{frames} frames of {video.path.name} played with {', '.join(troubles.all) or 'none late'}. "
        f"The longest stayed for {worst} ms, where {float(1000 / video.fps):.1f} ms is due."
    )
    if troubles.warnings:
        report.warning("playback", text, "Close other programs, switch power saving off, and check again.")
    else:
        report.ok("playback", text)


def _write_swaps(path: Path, played: Played) -> None:
    from studyapp.tables.writer import write_table

    onsets, rows = dict(enumerate(played.trial.tally.onsets)), []
    for number, (frame, called, returned) in enumerate(played.swaps):
        onset = None if frame is None else onsets.pop(frame, None)
        judged = [round(onset[0], 6), int(onset[1])] if onset else [None, None]
        rows.append([number, frame, round(called, 6), round(returned, 6), *judged])
    write_table(path, ["swap", "frame", "called_s", "returned_s", "shown_s", "late"], rows)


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

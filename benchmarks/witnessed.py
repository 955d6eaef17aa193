"""Plays stamped clips under the witness, which watches the screen from outside as a photodiode would."""

import csv
import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

SHARED = Path(__file__).resolve().parents[2] / "shared"
WITNESS = [sys.executable, str(Path(__file__).with_name("steady_witness.py"))]
FPS = 30
FRAME_BYTES = 1280 * 720 * 3 // 2


@dataclass
class Watched:
    summary: dict = field(default_factory=dict)
    sightings: list[tuple[int, float, int]] = field(default_factory=list)
    """Each frame as it appeared: its number, the time, and the pointer's x from then on."""
    loading_s: dict[int, float] = field(default_factory=dict)
    """By the video's position."""
    peak_bytes: dict[int, int] = field(default_factory=dict)
    """The most that the process has held by the end of each video."""


def stamped_clip(path: Path, seconds: int, *options: str) -> Path:
    if not (SHARED / "tools" / "witness.py").is_file():
        sys.exit(f"This benchmark needs the witness and the clips in {SHARED}.")
    source = SHARED / "data" / "clips" / "bunny.mp4"
    subprocess.run([*WITNESS, "clip", path, "--source", source, "--seconds", str(seconds), *options], check=True)
    return path


def write_plan(folder: Path, videos: list[Path], settings: str = "") -> None:
    tests = json.dumps([video.name for video in videos])
    (folder / "study.toml").write_text(f'name = "benchmark"\n{settings}\n[[session]]\nname = "one"\ntests = {tests}\n')


def watch_session(folder: Path, subject: str, frames: int, tier: str, *options: str, freeze: bool = False) -> Watched:
    player = [sys.executable, "-m", "studyapp", "run", folder, "--subject", subject, "--tier", tier, "--events"]
    return watch(folder, player, frames, list(options), freeze)


def watch(folder: Path, player: list, frames: int, options: list[str], freeze: bool = False) -> Watched:
    """If `freeze`, the player is stopped for 500 ms as its fifth second ends."""
    trace, watched = folder / "trace.csv", Watched()
    command = [*WITNESS, "watch", "--frames", str(frames), "--timeout", "7200", "--trace", trace, *options]
    began, position, said = {}, 0, []
    with subprocess.Popen([*command, "--", *player], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        for line in run.stderr:
            event = json.loads(line) if line.startswith("{") else {"event": None}
            if event["event"] == "loading":
                position = event["position"]
                watched.loading_s[position] = time.monotonic() - began.setdefault(position, time.monotonic())
            elif event["event"] == "trial_end":
                watched.peak_bytes[position] = sum(peak_bytes(one.pid) for one in _player_processes(run.pid))
            elif event["event"] == "samples" and freeze and event["frame"] + len(event["scores"]) >= 4.6 * FPS:
                freeze, player = False, _player_processes(run.pid)[0]
                player.suspend()
                time.sleep(0.5)
                player.resume()
            elif event["event"] is None:
                said.append(line)
        watched.summary = json.loads(run.stdout.read())
    if watched.summary.get("player_exit") or set(watched.loading_s) - set(watched.peak_bytes):
        sys.exit(f"The player did not finish: {watched.summary}\n{''.join(said)}")
    with trace.open() as file:
        watched.sightings = [(int(frame), float(seen), int(x)) for frame, seen, x in list(csv.reader(file))[1:]]
    return watched


def _player_processes(witness: int) -> list[psutil.Process]:
    """The player, then those that it started."""
    for child in psutil.Process(witness).children():
        with suppress(psutil.Error):
            if "--subject" in child.cmdline():
                return [child, *child.children()]
    return []


def peak_bytes(process: int) -> int:
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0])
    return 0

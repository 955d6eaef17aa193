"""Choosing where a session's decoded frames wait: on the graphics card, in RAM, in a short queue, or in a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from assets.wording import size_text
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.system.resources import cache_folders, free_memory

if TYPE_CHECKING:
    from studyapp.player.screen.gl import Graphics

TIERS = ("gpu", "ram", "stream", "file")
STREAMING_SPEED = 2
"""Times real time, in a video's slowest stretch."""
_SPARE_MEMORY = 600_000_000
_SPARE_DISK = 500_000_000
"""Left free, so that the cache never takes the room that the ratings need."""
_UNKNOWN_CARD = 500_000_000
"""What a card that does not tell its memory is trusted with."""
_TEXTURE_PADDING = 1.3
_AHEAD_SECONDS, _AHEAD_BYTES = 2, 500_000_000


@dataclass(frozen=True)
class Resources:
    """What is free, in bytes."""

    memory: int
    card: int | None
    """None if it is not known. Under software GL it is the memory."""
    disks: dict[Path, int]

    @classmethod
    def here(cls, graphics: "Graphics", study: Path | None) -> "Resources":
        memory = free_memory()
        card = round(memory * _TEXTURE_PADDING) if graphics.software else graphics.free_bytes
        return cls(memory, card, cache_folders(study))


@dataclass(frozen=True)
class Tier:
    name: str
    bytes: int
    """Of the largest video."""
    folder: Path | None = None
    """Where the cache file goes."""


def choose_tier(videos: Sequence[VideoInfo], resources: Resources, wanted: str = "auto", at_once: int = 1) -> Tier:
    """The first tier that holds the largest video, `at_once` times. A session has one, so that all play alike."""
    largest = max(videos, key=lambda video: video.frames * video.frame_bytes)
    need = at_once * largest.frames * largest.frame_bytes
    folder = next((folder for folder, free in resources.disks.items() if need + _SPARE_DISK <= free), None)
    in_memory = 1.03 * need + min(_SPARE_MEMORY, resources.memory / 2) <= resources.memory
    card = resources.card or (resources.memory if wanted == "gpu" else _UNKNOWN_CARD)
    # Drivers keep a copy of each texture in RAM, or have no other memory.
    fits = {"gpu": in_memory and _TEXTURE_PADDING * need <= card, "ram": in_memory, "file": folder is not None}
    slowest = min(videos, key=lambda video: video.decoding_speed or 0)
    ahead = at_once * max(frames_ahead(video) * video.frame_bytes for video in videos)
    fits["stream"] = (slowest.decoding_speed or 0) >= STREAMING_SPEED and 2 * ahead <= resources.memory
    for name in TIERS:
        if fits[name] and wanted in ("auto", name):
            return Tier(name, (ahead if name == "stream" else need) // at_once, folder if name == "file" else None)
    if wanted == "stream" and slowest.decoding_speed and slowest.decoding_speed < STREAMING_SPEED:
        raise InputError(
            f"{slowest.path} decodes at only {slowest.decoding_speed:.1f} times its speed on this computer, and "
            f"streaming needs {STREAMING_SPEED}. Use the tier auto, or a video that is easier to decode."
        )
    size = f"{largest.path} takes {size_text(need)} once decoded" + " beside its reference" * (at_once > 1)
    if others := [name for name in TIERS if fits[name]]:
        raise InputError(f"{size}, too much for the {wanted} tier on this computer. Use the tier {others[0]} or auto.")
    disks = "".join(f", {size_text(free)} in {folder}" for folder, free in resources.disks.items())
    raise InputError(
        f"{size}, more than the memory or the disk has room for ({size_text(resources.memory)} of memory{disks}). "
        "Free some disk space, or use a shorter or smaller video."
        + " After a check of this station it may be streamed instead."
        * (slowest.decoding_speed is None)
    )


def frames_ahead(video: VideoInfo) -> int:
    """That `stream` keeps decoded."""
    return min(video.frames, max(6, min(round(_AHEAD_SECONDS * video.fps), _AHEAD_BYTES // video.frame_bytes)))

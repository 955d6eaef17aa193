"""One pass over a file's packets, which finds its timestamps and sizes without decoding it all."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.video.reformatter import ColorRange

from studyapp.errors import InputError
from studyapp.media.container import damaged
from studyapp.media.segments import Decoder, Header

MAX_FRAMES = 1_000_000
LONGEST_GAP_SECONDS = 60
"""In a transport stream, a longer one is a new clock."""
_KEYFRAMES_TRIED = 12
_PARAMETER_SETS_TRIED = 400
_SEAM_PACKETS = 3
_SEQUENCE_HEADERS = {"h264": re.compile(rb"[\x27\x47\x67]"), "hevc": re.compile(rb"\x42\x01")}
_SIZE_BYTES = {"vp8": slice(6, 10), "vp9": slice(4, 9), "av1": slice(0, 12)}


@dataclass
class Packets:
    count: int = 0
    runs: list[list[int | None]] = field(default_factory=lambda: [[]])
    """The timestamps of the frames to show. A new run begins wherever the file's clock starts again."""
    restarts: list[int] = field(default_factory=list)
    """Where in the file each run but the first begins."""
    sizes: set[tuple[int, int]] = field(default_factory=set)
    full_ranges: set[bool] = field(default_factory=set)
    bits: int = 0
    """The most that a keyframe's samples have."""
    seconds: float = 0.0
    """Until the last stream ends."""
    keyframes_stand_alone: bool = True
    """False if a keyframe depends on parameters that came earlier in the stream, which a seek would miss."""


def scan(path: Path, container: InputContainer, stream: av.VideoStream, headers: tuple[Header, ...]) -> Packets:
    """`container` is freshly opened."""
    found, keyframes = Packets(), _Keyframes(path, stream, headers)
    kind = container.format.name
    start, end, last_dts, incomplete, flagged = 0.0, 0.0, None, None, None
    for packet in container.demux():
        if not packet.size:
            continue
        if packet.pts is not None and packet.time_base:
            start = min(start, float(packet.pts * packet.time_base))  # sound may begin before 0, and that counts
            end = max(end, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.stream_index != stream.index:
            continue
        # Where two transport streams were joined their counters jump, and a whole frame before the seam is flagged.
        if packet.is_keyframe and kind == "mpegts":
            incomplete = None
        if packet.is_corrupt and incomplete is None:
            incomplete = flagged = found.count
        elif flagged is not None and found.count - flagged <= _SEAM_PACKETS and _follows_a_loss(packet, last_dts):
            incomplete = found.count
            break
        if incomplete is not None and (kind != "mpegts" or found.count - incomplete >= _SEAM_PACKETS):
            break
        found.count += 1
        refuse_long(path, found.count)
        if packet.is_keyframe:
            keyframes.examine(packet, found)
            if packet.dts is not None and last_dts is not None and _restarts(packet, last_dts, kind):
                found.runs.append([])
                found.restarts.append(packet.pos or 0)
        last_dts = packet.dts
        if not packet.is_discard or (headers and (packet.pos or 0) > headers[0].position):
            found.runs[-1].append(packet.dts if kind == "avi" else packet.pts)
        elif len(found.runs) > 1:
            raise InputError(f"{path} joins segments that overlap in time. Join each segment once, and in order.")
    if incomplete is not None:
        raise damaged(path, f"frame {incomplete} is incomplete")
    found.seconds = end - start
    return found


def refuse_long(path: Path, frames: float) -> None:
    if frames > MAX_FRAMES:
        raise InputError(f"{path} has over {MAX_FRAMES:,} frames, which is the limit. Cut it into shorter videos.")


def _follows_a_loss(packet: "av.Packet[Any]", last_dts: int | None) -> bool:
    """At a seam the clock may jump, but only to a keyframe."""
    if packet.is_keyframe or packet.dts is None or last_dts is None or not packet.duration:
        return False
    return packet.dts - last_dts > 1.5 * packet.duration


def _restarts(packet: "av.Packet[Any]", last_dts: int, kind: str) -> bool:
    """Rungs with another reordering delay overlap by a few frames, which is no restart."""
    step = float(((packet.dts or 0) - last_dts) * (packet.time_base or 0))
    return (step < 0 and (packet.pts or 0) <= last_dts) or (step > LONGEST_GAP_SECONDS and kind in ("mpegts", "mpeg"))


class _Keyframes:
    """A new size starts at a keyframe. Decoding them all would take too long, so those that look new are tried."""

    def __init__(self, path: Path, stream: av.VideoStream, headers: tuple[Header, ...]) -> None:
        self._decoder, self._headers = Decoder(stream, headers, 1), headers
        self._codec = stream.codec_context.codec.canonical_name
        self._stride = path.stat().st_size // _KEYFRAMES_TRIED
        self._seen: set[tuple[bytes, bytes]] = set()
        self._count = self._tried_at = 0

    def examine(self, packet: "av.Packet[Any]", found: Packets) -> None:
        position, own = packet.pos or 0, self._parameters(packet)
        header = next((header.extradata for header in reversed(self._headers) if header.position < position), b"")
        is_new = (header, own) not in self._seen and len(self._seen) < _PARAMETER_SETS_TRIED
        if is_new:
            self._seen.add((header, own))
        if len(self._seen) > 1 and not own:
            found.keyframes_stand_alone = False
        self._count += 1
        is_due = self._count <= _KEYFRAMES_TRIED or position - self._tried_at > self._stride
        if is_new or packet.has_sidedata("new_extradata") or (is_due and self._codec not in _SEQUENCE_HEADERS):
            self._tried_at = position
            for frame in self._decoder.decode(packet) + self._decoder.drain():
                found.sizes.add((frame.width, frame.height))
                found.full_ranges.add(frame.color_range == ColorRange.JPEG)
                found.bits = max(found.bits, frame.format.components[0].bits)

    def _parameters(self, packet: "av.Packet[Any]") -> bytes:
        """The bytes of a keyframe that give its size, in the codecs that streaming uses."""
        head = bytes(memoryview(packet)[:4096])
        if self._codec not in _SEQUENCE_HEADERS:
            return head[_SIZE_BYTES.get(self._codec, slice(0))]
        if head.startswith((b"\0\0\1", b"\0\0\0\1")):
            units = head.split(b"\0\0\1")
        else:
            units, at = [], 0
            while at + 4 < len(head):
                length = int.from_bytes(head[at : at + 4])
                units.append(head[at + 4 : at + 4 + length])
                at += 4 + length
        return next((unit for unit in units if _SEQUENCE_HEADERS[self._codec].match(unit)), b"")

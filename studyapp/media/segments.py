"""DASH segments that were joined into one file. Each rung brings a header, and FFmpeg heeds only the first."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from studyapp.errors import InputError
from studyapp.media.container import tick_of

_LARGEST_HEADER = 2**24


@dataclass(frozen=True)
class Header:
    position: int
    """In the file. It describes the packets from there to the next header."""
    decoder: str
    extradata: bytes


def later_headers(path: Path, container: InputContainer, stream: av.VideoStream) -> tuple[Header, ...]:
    if not container.format.name.startswith("mov"):
        return ()
    headers = []
    for position, box in list(_movie_boxes(path))[1:]:
        with av.open(io.BytesIO(box), "r", format="mp4") as header:
            for video in header.streams.video[:1]:
                if (video.id, tick_of(video)) != (stream.id, tick_of(stream)) or video.codec_context is None:
                    raise InputError(
                        f"{path} joins segments that differ in their tracks or clocks. "
                        "Make each rung's segments into a file, and join those with FFmpeg's concat filter."
                    )
                headers.append(Header(position, video.codec_context.name, video.codec_context.extradata or b""))
    return tuple(headers)


class Decoder:
    """Decodes a stream's packets, each by the header that it came under.

    Where a segment's clock overlaps the one before, FFmpeg marks its frames to be discarded. They are kept.
    """

    def __init__(self, stream: av.VideoStream, headers: tuple[Header, ...], threads: int) -> None:
        self._headers, self._threads = list(headers), threads
        self._context, self._switched = stream.codec_context, False
        self._context.thread_type, self._context.thread_count = "AUTO", threads

    def decode(self, packet: "av.Packet[Any]") -> list[av.VideoFrame]:
        frames, header = [], None
        while self._headers and (packet.pos or 0) > self._headers[0].position:
            header = self._headers.pop(0)
        if header:
            frames = self.drain()
            context = av.CodecContext.create(header.decoder, "r")
            assert isinstance(context, av.VideoCodecContext)
            context.extradata, context.thread_type, context.thread_count = header.extradata, "AUTO", self._threads
            self._context, self._switched = context, True
        if packet.is_discard and self._switched:
            wanted: av.Packet[Any] = av.Packet(bytes(packet))
            wanted.pts, wanted.dts, packet = packet.pts, packet.dts, wanted
        return frames + self._context.decode(packet)

    def drain(self) -> list[av.VideoFrame]:
        """The frames that are still held back. The next packet must be a keyframe."""
        frames = self._context.decode(None) if self._context.is_open else []
        self._context.flush_buffers()
        return frames


def _movie_boxes(path: Path) -> Iterator[tuple[int, bytes]]:
    with path.open("rb") as file:
        position = 0
        while len(head := file.read(16)) == 16:
            size, kind, long_size = struct.unpack(">I4sQ", head)
            size = long_size if size == 1 else size
            if size < 8:
                return
            if kind == b"moov" and 16 <= size <= _LARGEST_HEADER:
                yield position, head + file.read(size - 16)
            position += size
            file.seek(min(position, 2**62))

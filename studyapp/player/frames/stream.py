"""Decoding a few seconds ahead of the playhead, on a thread that gives way to the drawing."""

import queue
import threading
from contextlib import closing, suppress

from studyapp.media import decode
from studyapp.media.info import VideoInfo
from studyapp.player.frames.textures import Planes
from studyapp.player.frames.tiers import frames_ahead
from studyapp.player.timing.priority import give_way


class FrameStream:
    def __init__(self, video: VideoInfo) -> None:
        self._frames: queue.Queue[Planes | Exception] = queue.Queue(frames_ahead(video))
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._decode, args=(video,), name="stream", daemon=True)
        self._thread.start()

    @property
    def primed(self) -> bool:
        return self._frames.full() or not self._thread.is_alive()

    @property
    def has_next(self) -> bool:
        return not self._frames.empty()

    def next(self) -> Planes:
        """Waits for the decoder if need be, so that the frame is late rather than skipped."""
        if isinstance(frame := self._frames.get(), Exception):
            raise frame
        return frame

    def close(self) -> None:
        self._closed.set()
        while self._thread.is_alive():
            with suppress(queue.Empty):
                self._frames.get(timeout=0.01)

    def _decode(self, video: VideoInfo) -> None:
        give_way()
        try:
            with closing(decode.frames(video, threads=video.decoding_threads)) as frames:
                for frame in frames:
                    self._frames.put(decode.planes(frame))
                    if self._closed.is_set():
                        return
        except Exception as error:
            self._frames.put(error)

"""The sound device as the session sees it. Nothing that is called during a trial waits for the other process."""

import math
import multiprocessing
import time
from contextlib import suppress
from typing import Any

from sessions import settings
from studyapp.errors import Failure, InputError
from studyapp.media.info import VideoInfo
from studyapp.player.sound.process import BREAKS, HEARTBEAT, ORIGIN, SPEED, Device, Heard, serve
from studyapp.system.pipes import poll

_OPENING_SECONDS = 60.0
_SILENT_SECONDS = 0.6
_RETRY_SECONDS = 1.0


class Speaker:
    device: Device

    def __init__(self, wanted: settings.Speaker) -> None:
        self._wanted, self._context = wanted, multiprocessing.get_context("spawn")
        self._shared = self._context.RawArray("d", 4)
        self._source: VideoInfo | float | None = None
        self.notes: list[str] = []
        """What was done to the sound that is loaded. Each follows the video's name in a sentence."""
        self._start()
        answer = self._receive() if poll(self._pipe, _OPENING_SECONDS) else None
        if not isinstance(answer, Device):
            self.close()
            raise answer or Failure("The sound device does not answer. Check that other programs can play on it.")
        self.device, self._state = answer, "open"

    @property
    def notice_s(self) -> float:
        """How long before the first frame its time must be known, for the sound to start with it."""
        return self.device.latency_s + 0.1 + max(0.0, -self._wanted.delay_ms / 1000)

    @property
    def breaks(self) -> int:
        return int(self._shared[BREAKS])

    def load(self, source: VideoInfo | float) -> None:
        """Begin to decode a video's track. A number is the seconds of a test sound."""
        self._source, self._loaded, self.notes = source, False, []
        if self._state == "open":
            self._send(source)

    def ready(self) -> bool:
        """Whether there is nothing more to wait for: the track is decoded, or the device is lost."""
        return not self.connected() or self._loaded

    def connected(self) -> bool:
        """Once it has reported a loss, it looks for the device again, and then decodes the track again."""
        if self._state == "lost":
            if time.monotonic() > self._started_at + _RETRY_SECONDS:
                self._start()
            return False
        if poll(self._pipe):
            self._take(self._receive())
        if self._state == "open" and self._is_silent():
            self._lose()
        return self._state == "open"

    def follow(self, origin: float, speed: float) -> None:
        """`origin` is the time of the video's start, by `time.perf_counter`."""
        self._shared[SPEED], self._shared[ORIGIN] = speed, origin

    def finish(self, *, complete: bool) -> Heard:
        """Fall silent. The end of a whole video is first given the time to be heard."""
        time.sleep(max(0.0, self._wanted.delay_ms / 1000) * complete)
        self._shared[ORIGIN] = math.nan
        if self._state == "open":
            self._send(None)
            if poll(self._pipe, 2) and isinstance(heard := self._receive(), Heard):
                return heard
            self._lose()
        return Heard(None, self.breaks)

    def close(self) -> None:
        self._pipe.close()
        self._process.join(0.5)
        self._process.kill()
        self._process.join()

    def _start(self) -> None:
        self._shared[ORIGIN] = math.nan
        self._pipe, theirs = self._context.Pipe()
        self._process = self._context.Process(target=serve, args=(theirs, self._shared, self._wanted), daemon=True)
        self._process.start()
        theirs.close()
        self._state, self._loaded, self._started_at = "opening", False, time.monotonic()
        self._heartbeat, self._looked_at, self._silent_s = 0.0, 0.0, 0.0

    def _take(self, answer: Any) -> None:
        if isinstance(answer, Device):
            self.device, self._state = answer, "open"
            if self._source is not None:
                self._send(self._source)
        elif isinstance(answer, list):
            self._loaded, self.notes = True, answer
        elif self._state == "open" and isinstance(answer, InputError):
            raise answer
        else:
            self._lose()

    def _is_silent(self) -> bool:
        """Only time in which this process ran counts, or a pause of the whole computer would seem a loss."""
        now, heartbeat = time.monotonic(), self._shared[HEARTBEAT]
        self._silent_s = self._silent_s + min(now - self._looked_at, 0.1) if heartbeat == self._heartbeat else 0.0
        self._heartbeat, self._looked_at = heartbeat, now
        return self._silent_s > _SILENT_SECONDS

    def _lose(self) -> None:
        self._process.kill()
        self._pipe.close()
        self._state, self._started_at = "lost", time.monotonic()

    def _send(self, request: VideoInfo | float | None) -> None:
        with suppress(OSError):  # the loss shows at the next look
            self._pipe.send(request)

    def _receive(self) -> Any:
        try:
            return self._pipe.recv()
        except (EOFError, OSError):
            return Failure("The process that plays the sound ended. Check that other programs can play sound.")

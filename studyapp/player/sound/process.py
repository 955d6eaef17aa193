"""The process that feeds the sound device, so that neither it nor the drawing waits for the other's GIL."""

import gc
import math
import signal
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from statistics import median
from typing import Any

import numpy as np

from assets.messages import Message, plan_key
from sessions import settings
from studyapp.errors import Failure, InputError
from studyapp.media.info import VideoInfo
from studyapp.media.sound import read_samples
from studyapp.player.sound.following import DeviceClock, Follower
from studyapp.player.timing.priority import hurry

ORIGIN, SPEED, HEARTBEAT, BREAKS = range(4)
"""Places in the numbers that both processes share. `ORIGIN` is NaN while nothing is to be heard."""
_BUFFER_SECONDS, _LATENCY_SECONDS = 0.02, 0.1
_WASAPI, _MME_LETTERS = "Windows WASAPI", 31
_UNTIMED_DRIVERS = ("Windows DirectSound", "Windows WDM-KS")
_DEVICE = plan_key("speaker.device", "device under [speaker]")
_OR_SILENCE = ", or " + plan_key("sound", "set sound = false in study.toml", False) + "."


@dataclass(frozen=True)
class Device:
    name: str
    rate: int
    latency_s: float
    tells_time: bool


@dataclass(frozen=True)
class Heard:
    """How a trial's sound went, by the device's own account."""

    offset_ms: float | None
    """The median. It is positive if the sound was late."""
    breaks: int
    wobble_percent: float | None = None
    """How much its speed varied: the root mean square about its mean."""


def serve(pipe: Connection, shared: Any, wanted: settings.Speaker) -> None:
    """Answers with a `Device`, then each video with what to say of its sound, and each None with a `Heard`.

    Any answer may be an error instead. It ends when the other process does.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        try:
            feeder = _Feeder(shared, wanted)
        except (Failure, InputError) as error:
            pipe.send(error)
            return
        try:
            pipe.send(feeder.device())
            while True:
                request = pipe.recv()
                try:
                    pipe.send(feeder.heard() if request is None else feeder.load(request))
                except InputError as error:
                    pipe.send(error)
        finally:
            feeder.close()


class _Feeder:
    def __init__(self, shared: Any, wanted: settings.Speaker) -> None:
        self._shared, self._wanted = shared, wanted
        self._follower: Follower | None = None
        self._latencies: list[float] = []
        sounddevice = _import_sounddevice()
        found = _find_device(sounddevice, wanted.device)
        self._driver = sounddevice.query_hostapis(found["hostapi"])["name"]
        self._name, self._rate = f"{found['name']} ({self._driver})", round(found["default_samplerate"])
        self._clock = DeviceClock(self._rate)
        hurry()  # before the device's thread is started, which inherits it
        gc.freeze()
        try:
            self._stream = sounddevice.OutputStream(
                self._rate,
                round(_BUFFER_SECONDS * self._rate),
                found["index"],
                min(2, found["max_output_channels"]),
                "float32",
                _LATENCY_SECONDS,
                # A device for 5.1 or 7.1 refuses two channels, unless Windows may convert them.
                extra_settings=sounddevice.WasapiSettings(auto_convert=True) if self._driver == _WASAPI else None,
                callback=self._fill,
            )
            self._stream.start()
        except sounddevice.PortAudioError as error:
            remedy = "Close the programs that use it, choose another with " + _DEVICE + _OR_SILENCE
            raise Failure(Message(f"The sound device {self._name} cannot be opened ({error}).", remedy)) from None

    def device(self) -> Device:
        give_up = time.monotonic() + 5
        while len(self._latencies) < 20 and time.monotonic() < give_up:
            time.sleep(0.01)
        latency = median(self._latencies[-10:] or [0])
        tells_time = _is_plausible(latency) and self._driver not in _UNTIMED_DRIVERS
        return Device(self._name, self._rate, latency if tells_time else self._stream.latency, tells_time)

    def load(self, source: VideoInfo | float) -> list[str]:
        """A number is the seconds of a test sound."""
        self._follower = None
        notes: list[str] = []
        if isinstance(source, VideoInfo):
            try:
                track = read_samples(source, self._rate, notes.append)
            except OSError as error:
                raise InputError(
                    f"The sound of {source.path} is too long for memory, and cannot be kept in {tempfile.gettempdir()} "
                    f"({error.strerror}). Free some space there."
                ) from None
            if source.tracks.heard and self._stream.channels == 1:
                notes.append("is heard in mono, as the sound device has one channel")
        else:
            track = _beeps(source, self._rate)
        self._follower = Follower(track, self._rate, self._wanted.volume)
        self._shared[BREAKS] = 0
        return notes

    def heard(self) -> Heard:
        follower, breaks = self._follower, int(self._shared[BREAKS])
        if not (follower and follower.speeds):
            return Heard(None, breaks)
        return Heard(round(1000 * median(follower.errors), 1), breaks, round(100 * float(np.std(follower.speeds)), 4))

    def close(self) -> None:
        self._stream.close(ignore_errors=True)

    def _fill(self, buffer: np.ndarray, count: int, times: Any, status: Any) -> None:
        now, latency = time.perf_counter(), times.outputBufferDacTime - times.currentTime
        if len(self._latencies) < 20:
            self._latencies.append(latency)
        if not _is_plausible(latency) or self._driver in _UNTIMED_DRIVERS:
            latency = self._stream.latency
        origin, speed, follower = self._shared[ORIGIN], self._shared[SPEED], self._follower
        gap, playing = status.output_underflow, not math.isnan(origin)
        heard_at = self._clock.heard_at(now + latency, count, after_gap=gap, playing=playing)
        self._shared[HEARTBEAT] = now
        if follower is None or not playing:
            buffer.fill(0)
            return
        jumps = follower.jumps
        samples = follower.render(count, (heard_at - self._wanted.delay_ms / 1000 - origin) * speed, speed)
        buffer[:] = samples if buffer.shape[1] == 2 else samples.mean(axis=1, keepdims=True)
        self._shared[BREAKS] += bool(gap or follower.jumps > jumps)


def output_names() -> list[str]:
    """The devices that are connected now. No stream may be open in this process."""
    sounddevice = _import_sounddevice()
    sounddevice._terminate()  # PortAudio looks for devices only as it starts
    sounddevice._initialize()
    names = dict.fromkeys(device["name"] for device in sounddevice.query_devices() if device["max_output_channels"])
    cut = {_spellings(name)[1] for name in names if len(name) > _MME_LETTERS}
    return [name for name in names if name.strip() not in cut]


def _spellings(name: str) -> tuple[str, str]:
    """As it is, and as Windows's oldest driver cuts it short."""
    return name.strip(), name[:_MME_LETTERS].strip()


def _is_plausible(latency: float) -> bool:
    return 0 < latency < 2


def _import_sounddevice() -> Any:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        remedy = "On Debian and Ubuntu: sudo apt-get install libportaudio2" + _OR_SILENCE
        raise Failure(Message(f"Sound needs PortAudio ({error}).", remedy)) from None
    return sounddevice


def _find_device(sounddevice: Any, wanted: int | str | None) -> dict[str, Any]:
    """Windows lists each device once for each driver, and WASAPI keeps the best time."""
    drivers = sounddevice.query_hostapis()
    outputs = [device for device in sounddevice.query_devices() if device["max_output_channels"]]
    outputs.sort(key=lambda device: (drivers[device["hostapi"]]["name"] != _WASAPI, device["hostapi"]))
    if wanted is None:
        found = [device for device in outputs if device["index"] == drivers[device["hostapi"]]["default_output_device"]]
    elif isinstance(wanted, int):
        found = [device for device in outputs if device["index"] == wanted]
    else:
        found = [device for device in outputs if wanted.casefold() in device["name"].casefold()]
        found.sort(key=lambda device: wanted.strip().casefold() not in map(str.casefold, _spellings(device["name"])))
    if not found:
        known = "; ".join(f"{device['index']}: {device['name']}" for device in outputs)
        cause = f"The plan has sound, and there is no sound device{'' if wanted is None else f' {wanted!r}'}"
        remedy = "Plug it in, correct " + _DEVICE + _OR_SILENCE
        raise InputError(Message(f"{cause} (connected: {known or 'nothing'}).", remedy))
    return dict(found[0])


def _beeps(seconds: float, rate: int) -> np.ndarray:
    """A tenth of a second as each second begins: on the left, then on the right, and so on."""
    track = np.zeros((round(seconds * rate), 2), np.int16)
    clock = np.arange(rate // 10) / rate
    beep = 6000 * np.sin(2 * np.pi * 880 * clock) * np.minimum(1, 200 * np.minimum(clock, 0.1 - clock))
    for second in range(math.floor(seconds)):
        track[second * rate :][: len(beep), second % 2] = beep
    return track

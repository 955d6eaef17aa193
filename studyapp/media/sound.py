"""A video's sound, laid against its pictures. What is missing or damaged is silence, and is told of.

Each `note` is called with words that follow the video's name in a sentence.
"""

import gc
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from assets.progress import Warn, no_warning
from assets.wording import listed, plural
from studyapp.media.container import opened, tick_of
from studyapp.media.info import VideoInfo
from studyapp.media.packets import LONGEST_GAP_SECONDS
from studyapp.media.spool import Spool, peak_of, spans

Sound = NDArray[np.float32]
"""Shape (samples, 2): left and right, from -1 to 1."""

_OVERSHOOT = 1.1  # a lossy codec does that to loud peaks, and every player clips it
_GAP = 0.01  # seconds. A timestamp that is off by less was only rounded by its container.
_NOTICEABLE = 0.25  # seconds. Most tracks begin and end a little apart from their pictures.
_BATCH = 2**15  # samples
_MOST_IN_MEMORY = 2**24  # samples: nearly 6 minutes, in 67 MB


def read_sound(
    info: VideoInfo, rate: int, seconds: float | None = None, note: Warn = no_warning, folder: Path | None = None
) -> Spool | None:
    """The sound at `rate` samples a second, in a temporary file in `folder`, or None if there is none.

    Sample 0 belongs to the first picture, and the result is as long as the pictures, or as `seconds`. A mix that would
    clip is turned down as a whole.
    """
    if not info.has_sound:
        return None
    sound = Spool(round((info.seconds if seconds is None else seconds) * rate), np.float32, folder)
    for place, channels, samples in _stretches(info, rate, len(sound), note):
        _put(sound, place, channels, samples)
    if (peak := peak_of(sound)) > 1:
        for span in spans(0, len(sound)):
            sound[span] = sound[span] / peak
    return sound


def read_samples(info: VideoInfo, rate: int, note: Warn = no_warning) -> NDArray[np.int16] | Spool:
    """The same in 16 bits, for playing, and in memory unless it is long. A video without a track gives silence."""
    length = round(info.seconds * rate)
    sound = np.zeros((length, 2), np.int16) if length <= _MOST_IN_MEMORY else Spool(length, np.int16)

    def fill(level: float, note: Warn) -> float:
        peak = 0.0
        for place, channels, samples in _stretches(info, rate, length, note):
            peak = max(peak, float(np.abs(samples).max(initial=0)))
            _put(sound, place, channels, np.clip(samples / level, -1, 1) * np.float32(2**15 - 1))
        return peak

    if (peak := fill(1.0, note)) > _OVERSHOOT:
        note(f"has sound that would clip, so it is turned down by {20 * math.log10(peak):.1f} dB")
        fill(peak, no_warning)
    return sound


def sound_notes(info: VideoInfo) -> list[str]:
    """What reading the sound would tell of, without keeping it."""
    notes: list[str] = []
    deque(_stretches(info, 8000, round(info.seconds * 8000), notes.append), maxlen=0)
    return notes


def _put(sound: NDArray[np.int16] | Spool, place: int, channels: slice, samples: Sound) -> None:
    span = slice(place, place + len(samples))
    both = sound[span]
    both[:, channels] = samples
    sound[span] = both


@dataclass
class _Findings:
    """What decoding comes upon."""

    damaged: int = 0
    """Packets."""
    forms: dict[tuple[int, int], bool] = field(default_factory=dict)
    """Each rate and number of channels, in their order, and whether FFmpeg can make stereo of it."""
    gaps: dict[str, None] = field(default_factory=dict)

    def add_gap(self, start_s: float, stop_s: float) -> None:
        if stop_s - start_s >= _NOTICEABLE:
            self.gaps[f"{start_s:.1f} to {stop_s:.1f} s"] = None

    def notes(self) -> Iterator[str]:
        if self.damaged and not self.forms:
            yield "has sound that cannot be decoded, so it is silent. Copy it again, or convert its sound to AAC"
            return
        if self.damaged:
            yield f"has {plural(self.damaged, 'damaged packet')} of sound, which leaves a gap of silence"
        if self.gaps:
            yield f"has no sound from {listed(list(self.gaps))}, and is silent there"
        if len(self.forms) > 1:
            forms = [f"{plural(channels, 'channel')} at {rate} Hz" for rate, channels in self.forms]
            yield f"has sound that changes midway ({listed(forms)}), and all of it is converted alike"
        if (most := max((channels for _, channels in self.forms), default=0)) > 2:
            how = "which are mixed down to stereo" if all(self.forms.values()) else "and only the first two are used"
            yield f"has {most} channels of sound, {how}"


def _stretches(info: VideoInfo, rate: int, length: int, note: Warn) -> Iterator[tuple[int, slice, Sound]]:
    """Those that fall within the first `length` samples, each with its place and the channels that it fills."""
    found, heard = _Findings(), info.tracks.heard
    for side, track in enumerate(heard):
        layout, channels = ("stereo", slice(0, 2)) if len(heard) == 1 else ("mono", slice(side, side + 1))
        with opened(info.path, info.raw) as (container, video):
            origin = float(((video.start_time or 0) if info.first_pts is None else info.first_pts) * tick_of(video))
            reached = 0
            for place, samples in _placed(_timed(info, _decoded(container, track, found), origin), rate, layout):
                if place >= length and reached >= length:
                    break
                if place >= length:  # perhaps one wild timestamp, after which the sound goes on
                    continue
                found.add_gap(reached / rate, place / rate)
                reached = max(reached, place + len(samples))
                samples = samples[max(-place, 0) : length - place]
                yield max(place, 0), channels, np.nan_to_num(samples, copy=False, posinf=0, neginf=0)
            found.add_gap(reached / rate, length / rate)
    gc.collect()  # av holds each resampler in a reference cycle, and with it its threads and buffers
    for text in (*info.tracks.notes, *found.notes()):
        note(text)


def _decoded(container: InputContainer, track: int, found: _Findings) -> Iterator[tuple[int, av.AudioFrame]]:
    """Each frame with its place in the file."""
    for packet in container.demux(container.streams.audio[track]):
        try:
            frames = packet.decode()
        except av.FFmpegError:
            found.damaged += bool(packet.size)
            continue
        for frame in frames:
            if (form := (frame.sample_rate, frame.layout.nb_channels)) not in found.forms:
                found.forms[form] = form[1] <= 2 or _can_be_mixed(frame)
            yield packet.pos or 0, frame if found.forms[form] else _first_two_channels(frame)


def _can_be_mixed(frame: av.AudioFrame) -> bool:
    """Not if it is unknown where its channels stand, as in a recorder's 32."""
    try:
        av.AudioResampler("flt", "stereo").resample(frame)
    except av.FFmpegError:
        return False
    return True


def _first_two_channels(frame: av.AudioFrame) -> av.AudioFrame:
    samples: NDArray[Any] = frame.to_ndarray()
    samples = samples[:2] if frame.format.is_planar else samples.reshape(frame.samples, -1)[:, :2].reshape(1, -1)
    stereo = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), frame.format.name, "stereo")
    stereo.sample_rate, stereo.pts, stereo.time_base = frame.sample_rate, frame.pts, frame.time_base
    return stereo


def _timed(
    info: VideoInfo, frames: Iterator[tuple[int, av.AudioFrame]], origin: float
) -> Iterator[tuple[float | None, av.AudioFrame]]:
    """Each frame with its time from the first picture. Where the file's clock starts again, it follows the pictures."""
    last, seam_s = None, -math.inf
    for position, frame in frames:
        if frame.time is None:
            yield None, frame
            continue
        if info.seams and last is not None and not last <= frame.time <= last + LONGEST_GAP_SECONDS:
            seam = min(info.seams, key=lambda seam: abs(seam.position - position))
            origin, seam_s = seam.stamp_s - seam.shown_s, seam.shown_s
        last = frame.time
        if frame.time - origin + frame.samples / frame.sample_rate > seam_s + _GAP:  # not the encoder's run-up
            yield frame.time - origin, frame


def _placed(
    frames: Iterator[tuple[float | None, av.AudioFrame]], rate: int, layout: str
) -> Iterator[tuple[int, Sound]]:
    """Stretches in `layout`, each with the sample at which it starts. FFmpeg takes off the encoder's delay."""
    resampler, form, due, place = None, None, 0.0, 0
    waiting = av.AudioFifo()  # a call for each of the codec's small frames would cost more than decoding them
    for stated, frame in frames:
        time = due if stated is None else stated
        this_form = (frame.format.name, frame.layout.name, frame.sample_rate)
        if resampler is None or this_form != form or abs(time - due) > _GAP:
            if resampler:
                yield place, _rest(resampler, waiting)
            resampler, form, due, place = av.AudioResampler("flt", layout, rate), this_form, time, round(time * rate)
            waiting = av.AudioFifo()
        due += frame.samples / frame.sample_rate
        frame.pts = None
        waiting.write(frame)
        if waiting.samples >= _BATCH:
            samples = _joined(resampler, resampler.resample(waiting.read()))
            yield place, samples
            place += len(samples)
    if resampler:
        yield place, _rest(resampler, waiting)


def _rest(resampler: av.AudioResampler, waiting: av.AudioFifo) -> Sound:
    last = resampler.resample(waiting.read()) if waiting.samples else []
    return _joined(resampler, [*last, *resampler.resample(None)])


def _joined(resampler: av.AudioResampler, frames: list[av.AudioFrame]) -> Sound:
    channels = resampler.layout.nb_channels
    parts = [frame.to_ndarray().reshape(-1, channels) for frame in frames]
    return np.concatenate([np.empty((0, channels)), *parts], dtype=np.float32)

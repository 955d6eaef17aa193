"""A video's sound track, laid against its pictures."""

import math
from collections.abc import Iterator

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from studyapp.errors import InputError
from studyapp.media.container import opened, tick_of
from studyapp.media.info import VideoInfo
from studyapp.media.packets import LONGEST_GAP_SECONDS

Sound = NDArray[np.float32]
"""Shape (samples, 2): left and right, from -1 to 1."""

_OVERSHOOT = 1.1  # a lossy codec does that to loud peaks, and every player clips it
_GAP = 0.01  # seconds. A timestamp that is off by less was only rounded by its container.
_BATCH = 2**15  # samples


def read_sound(info: VideoInfo, rate: int, seconds: float | None = None) -> Sound | None:
    """The track at `rate` samples a second, or None if there is none.

    Sample 0 belongs to the first picture, and the result is as long as the pictures, or as `seconds`. Where the file
    has no sound for them it is silent. A mix that would clip is turned down as a whole.
    """
    if not info.has_sound:
        return None
    sound = np.zeros((round((info.seconds if seconds is None else seconds) * rate), 2), np.float32)
    for place, samples in _stretches(info, rate, len(sound)):
        sound[place : place + len(samples)] = samples
    np.nan_to_num(sound, copy=False, posinf=0, neginf=0)
    if (peak := max(sound.max(initial=0), -sound.min(initial=0))) > 1:
        sound /= peak
    return sound


def read_samples(info: VideoInfo, rate: int) -> NDArray[np.int16]:
    """The same in 16 bits, for playing, in half the memory. A video without a track gives silence."""
    sound, level = np.zeros((round(info.seconds * rate), 2), np.int16), 1.0
    for _ in range(2 * info.has_sound):
        peak = 0.0
        for place, samples in _stretches(info, rate, len(sound)):
            np.nan_to_num(samples, copy=False, posinf=0, neginf=0)
            peak = max(peak, float(np.abs(samples).max(initial=0)))
            sound[place : place + len(samples)] = np.clip(samples / level, -1, 1) * np.float32(2**15 - 1)
        if peak <= _OVERSHOOT * level:
            break
        level = peak
    return sound


def _stretches(info: VideoInfo, rate: int, length: int) -> Iterator[tuple[int, Sound]]:
    """Those that fall within the first `length` samples."""
    with opened(info.path, info.raw) as (container, video):
        first_picture = float(((video.start_time or 0) if info.first_pts is None else info.first_pts) * tick_of(video))
        try:
            for place, samples in _placed(_timed(info, container, first_picture), rate):
                if place >= length:
                    break
                yield max(place, 0), samples[max(-place, 0) : length - place]
        except av.FFmpegError as error:
            raise _undecodable(info, error.strerror) from None


def _track(info: VideoInfo, container: InputContainer) -> av.AudioStream:
    """The one that a player would choose."""
    tracks = [track for track in container.streams.audio if track.codec_context is not None]
    if not tracks:
        raise _undecodable(info, "its codec is unknown")
    return next((track for track in tracks if track.disposition & av.stream.Disposition.default), tracks[0])


def _timed(info: VideoInfo, container: InputContainer, origin: float) -> Iterator[tuple[float | None, av.AudioFrame]]:
    """Each frame with its time from the first picture. Where the file's clock starts again, it follows the pictures."""
    last, seam_s = None, -math.inf
    for packet in container.demux(_track(info, container)):
        for frame in packet.decode():
            if frame.time is None:
                yield None, frame
                continue
            if info.seams and last is not None and not last <= frame.time <= last + LONGEST_GAP_SECONDS:
                seam = min(info.seams, key=lambda seam: abs(seam.position - (packet.pos or 0)))
                origin, seam_s = seam.stamp_s - seam.shown_s, seam.shown_s
            last = frame.time
            if frame.time - origin + frame.samples / frame.sample_rate > seam_s + _GAP:  # not the encoder's run-up
                yield frame.time - origin, frame


def _placed(frames: Iterator[tuple[float | None, av.AudioFrame]], rate: int) -> Iterator[tuple[int, Sound]]:
    """Stretches of stereo, each with the sample at which it starts. FFmpeg takes off the encoder's delay."""
    resampler, form, due, place = None, None, 0.0, 0
    waiting = av.AudioFifo()  # a call for each of the codec's small frames would cost more than decoding them
    for stated, frame in frames:
        time = due if stated is None else stated
        this_form = (frame.format.name, frame.layout.name, frame.sample_rate)
        if resampler is None or this_form != form or abs(time - due) > _GAP:
            if resampler:
                yield place, _rest(resampler, waiting)
            resampler, form, due, place = av.AudioResampler("flt", "stereo", rate), this_form, time, round(time * rate)
            waiting = av.AudioFifo()
        due += frame.samples / frame.sample_rate
        frame.pts = None
        waiting.write(frame)
        if waiting.samples >= _BATCH:
            samples = _stereo(resampler.resample(waiting.read()))
            yield place, samples
            place += len(samples)
    if resampler:
        yield place, _rest(resampler, waiting)


def _rest(resampler: av.AudioResampler, waiting: av.AudioFifo) -> Sound:
    last = resampler.resample(waiting.read()) if waiting.samples else []
    return _stereo([*last, *resampler.resample(None)])


def _stereo(frames: list[av.AudioFrame]) -> Sound:
    parts = [frame.to_ndarray().reshape(-1, 2) for frame in frames]
    return np.concatenate([np.empty((0, 2)), *parts], dtype=np.float32)


def _undecodable(info: VideoInfo, cause: str | None) -> InputError:
    return InputError(
        f"The sound of {info.path} cannot be decoded ({cause}). Copy the file again, convert its sound to AAC or "
        "FLAC, or set sound = false in the plan."
    )

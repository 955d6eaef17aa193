"""The sound of built videos: the clips' own, at one rate and loudness, in step with the pictures and silent in a stall.

It is stored without loss, so every video of a session has the very same, and no encoder delays it.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import cycle
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer

from assets.progress import Progress, Warn
from studyapp.media.container import opened
from studyapp.media.info import VideoInfo
from studyapp.media.sound import Sound, read_sound
from studyapp.media.spool import Spool, peak_of, spans
from studyapp.stimuli.conditions.playout import Frozen, Stall
from studyapp.stimuli.encoding.codec import writing_mp4
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.reference.conversion import converted_length

RATE = 48_000
LOUDNESS = -23.0  # LUFS, as in EBU R 128
_HIGHEST_PEAK = -1.0  # dB below full scale
_SILENCE = -70.0  # LUFS
_FADE = RATE // 100
# The K-weighting of ITU-R BS.1770 at 48 kHz: a shelf for the head, then a high-pass filter.
_K_WEIGHTING = (
    (1.53512485958697, -2.69169618940638, 1.19839281085285, 1.0, -1.69065929318241, 0.73248077421585),
    (1.0, -2.0, 1.0, 1.0, -1.99004745483398, 0.99007225036621),
)


def joined_sound(
    clips: Sequence[VideoInfo], format: Format, seconds: int, folder: Path, progress: Progress, warn: Warn
) -> Spool:
    """The clips' sound, each laid where its pictures lie in the reference. Temporary files go into `folder`."""
    count = format.frames_in(seconds)
    track = Spool(_sample(count, format), folder=folder)
    places: list[range] = []
    laid: dict[VideoInfo, range] = {}
    first = 0
    for clip in cycle(clips):
        if first >= count:
            break
        progress("joining the sound", first, count)
        end = min(count, first + converted_length(clip, format))
        place = range(_sample(first, format), _sample(end, format))
        if clip in laid:
            _copy(track, laid[clip], track, place)
        elif levelled := _levelled(clip, format, end - first, folder, warn):
            _copy(levelled[0], range(len(levelled[0])), track, place, levelled[1])
        laid.setdefault(clip, place)
        places.append(place)
        first = end
    for place in places:  # last, as a clip that comes again is copied from its first place
        for edge in _edges(place):
            track[edge] = _faded(track, edge, place)
    return track


def loudness(sound: Sound | Spool) -> float:
    """Integrated, in LUFS, by ITU-R BS.1770: over blocks of 400 ms, without the silent and the much quieter ones."""
    from scipy.signal import sosfilt  # slow to load, and a silent build needs none

    step, state, energies = RATE // 10, np.zeros((2, 2, 2)), []
    for start in range(0, len(sound) - step + 1, step):
        weighted, state = sosfilt(_K_WEIGHTING, sound[start : start + step], axis=0, zi=state)
        energies.append(np.square(weighted).sum() / step)
    blocks = np.convolve(energies or [0.0], np.full(4, 1 / min(4, len(energies) or 1)), "valid")
    blocks = blocks[blocks > 10 ** ((_SILENCE + 0.691) / 10)]
    return -0.691 + 10 * math.log10(blocks[blocks > blocks.mean() / 10].mean()) if len(blocks) else -math.inf


class SoundWriter:
    """Adds the track to a file whose pictures are written meanwhile, so that the two are interleaved."""

    def __init__(
        self,
        container: OutputContainer,
        track: Spool,
        format: Format,
        stalls: Sequence[Stall] = (),
        freezes: Sequence[Frozen] = (),
    ) -> None:
        self._container, self._format, self._written = container, format, 0
        self._stream = container.add_stream("flac", RATE, layout="stereo", format="s16")
        self._chunks = _chunks(track, format, stalls, freezes)

    def keep_up(self, frames: int) -> None:
        """With so many pictures."""
        while self._written < _sample(frames, self._format) and (chunk := next(self._chunks, None)) is not None:
            self._write(chunk)

    def finish(self) -> None:
        for chunk in self._chunks:
            self._write(chunk)
        self._container.mux(self._stream.encode(None))

    def _write(self, chunk: Sound) -> None:
        samples = np.rint(chunk * 2**15).astype(np.int16).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(samples, "s16", "stereo")
        frame.sample_rate, frame.pts, frame.time_base = RATE, self._written, Fraction(1, RATE)
        self._container.mux(self._stream.encode(frame))
        self._written += len(chunk)


def add_sound(source: Path, path: Path, track: Spool, format: Format, progress: Progress, frames: int) -> None:
    """Copy the pictures of `source` into `path`, which may be the same file, with `track` as their sound."""
    with writing_mp4(path) as container, opened(source, None) as (pictures, stored):
        stream = container.add_stream_from_template(stored)
        sound = SoundWriter(container, track, format)
        for number, packet in enumerate(packet for packet in pictures.demux(stored) if packet.size):
            progress("adding the sound", number, frames)
            packet.stream = stream
            container.mux(packet)
            sound.keep_up(number)
        sound.finish()


def _levelled(clip: VideoInfo, format: Format, frames: int, folder: Path, warn: Warn) -> tuple[Spool, float] | None:
    """The sound of the clip's first `frames` frames in the reference, and the gain that it needs. None for silence."""
    # A clip that is taken frame for frame at a slightly other rate changes its speed, and its sound must follow.
    speed = format.fps / clip.fps
    if converted_length(clip, format) != clip.frames or abs(speed - 1) > 0.01:
        speed = Fraction(1)
    seconds = float(frames / format.fps * speed)
    sound = read_sound(clip, round(RATE / speed), seconds, lambda note: warn(f"{clip.path.name} {note}."), folder)
    if sound is None:
        return None
    if (measured := loudness(sound)) == -math.inf:
        warn(f"the sound of {clip.path.name} is silence.")
        return None
    headroom = _HIGHEST_PEAK - 20 * math.log10(peak_of(sound))
    if (short := LOUDNESS - measured - headroom) > 1:
        warn(f"the sound of {clip.path.name} stays {short:.0f} dB under the common loudness, or its peaks would clip.")
    return sound, 10 ** (round(min(LOUDNESS - measured, headroom), 2) / 20)


def _copy(source: Spool, taken: range, track: Spool, place: range, gain: float = 1.0) -> None:
    shift = place.start - taken.start
    for span in spans(taken.start, taken.start + min(len(taken), len(place))):
        track[span.start + shift : span.stop + shift] = source[span] * gain


def _chunks(track: Spool, format: Format, stalls: Sequence[Stall], freezes: Sequence[Frozen]) -> Iterator[Sound]:
    """Sound and silence in turn, by the second. Each part is placed by its frame, so that rounding never adds up."""
    # The frame of the reference at which each begins, the frames that it adds, and those that it loses.
    silences = [(format.frames_in(stall.second), stall.frames, 0) for stall in stalls]
    silences += [(freeze.start, 0, freeze.frames) for freeze in freezes]

    def played(part: range) -> Iterator[Sound]:
        return (_faded(track, span, part) if silences else track[span] for span in spans(part.start, part.stop, RATE))

    start, stalled, written, reached = 0, 0, 0, 0
    for frame, added, lost in sorted(silences):
        part = range(start, max(start, min(_sample(frame, format), len(track))))
        reached, stalled = max(reached, frame + lost), stalled + added
        start, resumes = min(_sample(reached, format), len(track)), _sample(reached + stalled, format)
        yield from played(part)
        for span in spans(written + len(part), resumes, RATE):
            yield np.zeros((span.stop - span.start, 2), np.float32)
        written = resumes
    yield from played(range(start, len(track)))


def _edges(part: range) -> tuple[slice, slice]:
    length = min(_FADE, len(part) // 2)
    return slice(part.start, part.start + length), slice(part.stop - length, part.stop)


def _faded(track: Spool, span: slice, part: range) -> Sound:
    """A span of `part`, which fades in and out so that a cut does not click."""
    sound: Sound = track[span]
    rising, falling = _edges(part)
    ramp = np.sin(np.linspace(0, np.pi / 2, rising.stop - rising.start))[:, None] ** 2
    for edge, gains in ((rising, ramp), (falling, ramp[::-1])):
        start, stop = max(edge.start, span.start), min(edge.stop, span.stop)
        if start < stop:
            sound[start - span.start : stop - span.start] *= gains[start - edge.start : stop - edge.start]
    return sound


def _sample(frame: int, format: Format) -> int:
    return round(frame * RATE / format.fps)

"""Small videos with a sound track, and finding its beeps again."""

from fractions import Fraction

import av
import numpy as np

from tests.support.videos import moving


def beeps(times, seconds, rate, level=0.5):
    """Mono: 50 ms of 1 kHz from each of `times`."""
    clock = np.arange(round(seconds * rate)) / rate
    return sum(level * np.sin(2000 * np.pi * (clock - t)) * ((t <= clock) & (clock < t + 0.05)) for t in times)


def onsets(sound, rate):
    """When each beep starts, in seconds."""
    level = np.abs(sound[:, 0])
    loud = np.flatnonzero(level > level.max() / 3)
    return loud[np.diff(loud, prepend=-rate) > rate / 20] / rate


def write_with_sound(
    path,
    mono,
    rate,
    frames,
    fps=10,
    size=(96, 64),
    codec="aac",
    layout="mono",
    picture_at=0,
    sound_at=0,
    lost=(),
    draw=moving,
):
    """`picture_at` and `sound_at` are the first timestamps in seconds. The packets numbered in `lost` are left out."""
    with av.open(f"file:{path}", "w") as file:
        video = file.add_stream("libx264", Fraction(fps), options={"qp": "10", "preset": "superfast"})
        video.width, video.height, video.thread_count = *size, 1
        track = file.add_stream(codec, rate, layout=layout)
        for number in range(frames):
            frame = av.VideoFrame.from_ndarray(draw(number, size), "gray").reformat(format="yuv420p")
            frame.pts, frame.time_base = number + round(picture_at * fps), 1 / Fraction(fps)
            file.mux(video.encode(frame))
        file.mux(video.encode())
        channels = np.tile(mono.astype(np.float32), (av.AudioLayout(layout).nb_channels, 1))
        sound = av.AudioFrame.from_ndarray(channels, "fltp", layout)
        sound.sample_rate, sound.pts, sound.time_base = rate, round(sound_at * rate), Fraction(1, rate)
        file.mux([packet for n, packet in enumerate([*track.encode(sound), *track.encode()]) if n not in lost])
    return path

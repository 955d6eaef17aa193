"""Generated footage: a landscape passing by, with the fractal texture and the parallax of a real one."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from assets.progress import Progress
from studyapp.media.info import LUMA_WEIGHTS
from studyapp.media.pixels import Plane, planes
from studyapp.stimuli.encoding.codec import writing_mp4
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.h264 import H264, quickest

Colour = tuple[int, int, int]
Field = NDArray[np.float64]

_FINE = 2  # layers are drawn this much wider, so that they can move by part of a pixel
_QUANTISER = 12  # no loss that can be seen, in a third of the room
_SHORE = 0.74  # of the height


@dataclass(frozen=True)
class Scene:
    seed: int
    zenith: Colour
    horizon: Colour
    cloud: Colour
    ridges: tuple[tuple[Colour, Colour], ...]
    """The shaded and the sunlit colour of each ridge, from far to near."""
    speed: float
    """Of the nearest ridge, in picture widths a second."""


SCENES = {
    "lake": Scene(
        seed=1,
        zenith=(58, 112, 190),
        horizon=(190, 212, 232),
        cloud=(250, 250, 252),
        ridges=(((84, 102, 138), (226, 230, 240)), ((44, 74, 76), (132, 152, 112)), ((12, 32, 16), (118, 150, 56))),
        speed=0.10,
    ),
    "canyon": Scene(
        seed=2,
        zenith=(62, 70, 132),
        horizon=(248, 190, 128),
        cloud=(255, 206, 176),
        ridges=(((112, 84, 112), (226, 164, 138)), ((84, 44, 44), (222, 128, 72)), ((28, 22, 16), (168, 124, 62))),
        speed=-0.13,
    ),
}


@dataclass(frozen=True)
class _Layer:
    yuv: Plane
    """Shape (3, rows, columns). It repeats sideways, and is stored twice over so that any view of it is one slice."""
    solid: NDArray[np.bool_]
    speed: float


def write_footage(path: Path, scene: Scene, format: Format, seconds: int, progress: Progress) -> None:
    count = format.frames_in(seconds)
    with writing_mp4(path) as container:
        stream = H264.add_stream(container, format, quickest(format, _QUANTISER))
        for number, frame in enumerate(_frames(scene, format, count)):
            progress(f"Drawing {path.name}", number, count)
            container.mux(stream.encode(format.stamp(frame, number)))
        container.mux(stream.encode(None))


def _frames(scene: Scene, format: Format, count: int) -> Iterator[av.VideoFrame]:
    shore = round(_SHORE * format.height / 2) * 2
    layers = list(_layers(scene, shore, format.width * _FINE * 2))
    for number in range(count):
        time = float(number / format.fps)
        travelled = (time + 0.9 * np.sin(time / 2)) * format.width * _FINE  # the camera speeds up and slows down
        frame = av.VideoFrame(format.width, format.height, "yuv420p")
        for index, plane in enumerate(planes(frame)):
            step = 2 if index else 1
            land = plane[: shore // step]
            for layer in layers:
                left = round(travelled * layer.speed) % (layer.solid.shape[1] // 2)
                view = np.s_[::step, left : left + format.width * _FINE : step * _FINE]
                np.copyto(land, layer.yuv[index][view], where=layer.solid[view])
            plane[len(land) :] = _reflection(land, len(plane) - len(land), time, (52, 138, 120)[index])
        yield frame


def _reflection(land: Plane, rows: int, time: float, water: int) -> Plane:
    """The land upside down, broken by ripples that grow towards the camera, and a quarter the colour of water."""
    height, width = land.shape
    near = np.arange(rows) / rows
    phase = 34 / (near + 0.45)
    ripple = (0.25 + near) * (np.sin(phase + 2.6 * time) + 0.6 * np.sin(2.3 * phase - 1.7 * time))
    sources = (height * (1 - 0.8 * near + 0.012 * ripple)).astype(int).clip(0, height - 1)
    columns = (np.arange(width) + (0.005 * width * ripple).astype(int)[:, None]).clip(0, width - 1)
    mirrored: Plane = land[sources[:, None], columns]
    mirrored += np.uint8(water // 4) - (mirrored >> 2)
    return mirrored


def _layers(scene: Scene, rows: int, columns: int) -> Iterator[_Layer]:
    random = np.random.default_rng(scene.seed)
    down = np.linspace(0, 1, rows)[:, None]
    sky = _mix(scene.zenith, scene.horizon, down * 1.5 + np.zeros(columns))
    cover = (0.55 * _fractal(random, rows, columns, 1.55, stretch=2.5) + 0.1).clip(0, 0.95)[..., None]
    yield _layer(sky + (scene.cloud - sky) * cover, np.ones((rows, columns), bool), scene.speed / 6)
    for number, (shaded, sunlit) in enumerate(scene.ridges):
        near = number / (len(scene.ridges) - 1)
        outline = _fractal(random, 1, columns, 1.35 - 0.4 * near)
        relief = _fractal(random, rows, columns, 1.75 - 0.45 * near)
        slope = np.roll(relief, (2, 3 * _FINE), (0, 1)) - relief
        crest = 0.38 + 0.42 * near + (0.085 - 0.045 * near) * outline
        light = 0.62 + 0.17 * slope / slope.std() + 0.1 * relief - 1.1 * (down - crest)
        yield _layer(_mix(shaded, sunlit, light), down > crest, scene.speed * (0.25 + 0.75 * near**1.5))


def _fractal(random: np.random.Generator, rows: int, columns: int, power: float, stretch: float = 1) -> Field:
    """Noise of unit variance whose amplitude falls as a power of the frequency, as that of natural scenes does."""
    frequency = np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(columns) * _FINE * stretch)
    amplitude = (frequency + 3 * _FINE / columns) ** -power * np.exp(-((frequency / 0.5) ** 2))
    noise = np.fft.irfft2(np.fft.rfft2(random.standard_normal((rows, columns))) * amplitude, (rows, columns))
    return np.asarray((noise - noise.mean()) / noise.std())


def _mix(first: Colour, second: Colour, share: Field) -> Field:
    return np.asarray(first + np.subtract(second, first) * share.clip(0, 1)[..., None])


def _layer(rgb: Field, solid: NDArray[np.bool_], speed: float) -> _Layer:
    red_share, blue_share = LUMA_WEIGHTS["bt709"]
    red, green, blue = np.moveaxis(rgb / 255, 2, 0)
    y = red_share * red + (1 - red_share - blue_share) * green + blue_share * blue
    yuv = np.array([16 + 219 * y, 128 + 112 * (blue - y) / (1 - blue_share), 128 + 112 * (red - y) / (1 - red_share)])
    return _Layer(np.tile(yuv.round().astype(np.uint8), 2), np.tile(solid, 2), speed)

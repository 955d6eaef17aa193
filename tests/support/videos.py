"""Small videos of every kind that labs bring, made on the spot."""

import struct
from fractions import Fraction

import av
import numpy as np

BARS = np.array(
    [(191, 191, 191), (191, 191, 0), (0, 191, 191), (0, 191, 0), (191, 0, 191), (191, 0, 0), (0, 0, 191), (20, 20, 20)]
)
_MATRICES = {"bt601": (0.299, 0.114, 6), "bt709": (0.2126, 0.0722, 1), "bt2020": (0.2627, 0.0593, 9)}
_CODECS = {".y4m": "rawvideo", ".yuv": "rawvideo", ".webm": "libvpx-vp9", ".nut": "rawvideo"}


def moving(number, size):
    """Luma with texture that drifts, different in every frame."""
    y, x = np.mgrid[: size[1], : size[0]]
    waves = 45 * np.sin((x + 2 * number) / 5) * np.cos((y - number) / 7) + 25 * np.sin((x * y + 9 * number) / 61)
    return (125 + waves).astype(np.uint8)


def numbered(number, size):
    """Flat luma from which `number_of` reads the frame's number, up to 50."""
    return np.full(size[::-1], 20 + 4 * (number % 50), np.uint8)


def number_of(luma):
    return round((float(luma.mean()) - 20) / 4)


def bars(number, size):
    """RGB colour bars: the colours of `BARS`, left to right."""
    return np.tile(BARS[np.arange(size[0]) * len(BARS) // size[0]], (size[1], 1, 1)).astype(np.uint8)


def write_video(
    path,
    frames=30,
    size=(64, 48),
    fps=30,
    *,
    draw=moving,
    codec=None,
    pixel_format="yuv420p",
    options=None,
    matrix="bt601",
    full_range=False,
    tagged=False,
    stamps=None,
    pixel_shape=None,
    rotation=0,
    sound=False,
    muxing=None,
):
    """Write `draw(number, size)`, which is luma or RGB, for each frame. The suffix chooses the container.

    It is lossless unless `options` go to the encoder, such as {"crf": "40"}. H.264 needs an even size: for an odd
    one use `.y4m`, or codec="ffv1" in `.mkv`. `stamps` are timestamps in frames. `rotation` needs `.mp4`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    codec = codec or _CODECS.get(path.suffix, "libx264")
    lossless = {"libx264": {"qp": "0", "preset": "ultrafast"}, "libvpx-vp9": {"lossless": "1", "deadline": "realtime"}}
    muxing = {"strict": "-1"} | (muxing or {})
    with av.open(f"file:{path}", "w", "rawvideo" if path.suffix == ".yuv" else None, container_options=muxing) as file:
        stream = file.add_stream(codec, Fraction(fps), options=options or lossless.get(codec, {}))
        stream.width, stream.height, stream.pix_fmt, stream.thread_count = *size, pixel_format, 1
        tags = (_MATRICES[matrix][2], 2 if full_range else 1) if tagged else (2, 0)
        stream.codec_context.colorspace, stream.codec_context.color_range = tags
        if pixel_shape:
            stream.codec_context.sample_aspect_ratio = pixel_shape
        if sound:
            _add_silence(file, float(frames / Fraction(fps)))
        for number in range(frames):
            frame = _frame(draw(number, size), pixel_format, matrix, full_range)
            frame.colorspace, frame.color_range = tags
            frame.pts, frame.time_base = stamps[number] if stamps else number, 1 / Fraction(fps)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    if rotation:
        _tag_rotation(path, rotation)
    return path


def damage(path):
    """Overwrite half of one frame of an MP4."""
    with av.open(path) as video:
        packet = list(video.demux())[14]
    data = bytearray(path.read_bytes())
    data[packet.pos + packet.size // 2 : packet.pos + packet.size] = b"\x55" * (packet.size - packet.size // 2)
    path.write_bytes(data)
    return path


def _frame(picture, pixel_format, matrix, full_range):
    layout = av.VideoFormat(pixel_format)
    if layout.is_rgb:
        rgb = picture if picture.ndim == 3 else np.dstack([picture] * 3)
        return av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(format=pixel_format)
    bits = layout.components[0].bits
    step = 2 ** (bits - 8)
    if picture.ndim == 2:
        levels = [picture * float(step), *[np.full(picture.shape, 128 * step)] * 2]
    else:
        red_share, blue_share, _ = _MATRICES[matrix]
        red, green, blue = np.moveaxis(picture / 255, 2, 0)
        y = red_share * red + (1 - red_share - blue_share) * green + blue_share * blue
        chroma = [(blue - y) / (2 - 2 * blue_share), (red - y) / (2 - 2 * red_share)]
        top = 2**bits - 1
        levels = [y * top if full_range else (16 + 219 * y) * step]
        levels += [128 * step + plane * (top if full_range else 224 * step) for plane in chroma]
    frame = av.VideoFrame(picture.shape[1], picture.shape[0], pixel_format)
    for plane, values in zip(frame.planes, levels, strict=False):
        rows = np.frombuffer(plane, np.uint8 if bits == 8 else "<u2").reshape(plane.height, -1)
        rows[:, : plane.width] = values[
            :: 1 + (plane.height < frame.height), :: 1 + (plane.width < frame.width)
        ].round()
    return frame


def _add_silence(file, seconds):
    stream = file.add_stream("aac", 8000, layout="mono")
    frame = av.AudioFrame.from_ndarray(np.zeros((1, round(8000 * seconds)), np.float32), "fltp", "mono")
    frame.sample_rate, frame.pts = 8000, 0
    file.mux([*stream.encode(frame), *stream.encode()])


def _tag_rotation(path, anticlockwise):
    """Overwrite the matrix in the MP4's track header."""
    cos, sin = (round(f(np.radians(anticlockwise))) << 16 for f in (np.cos, np.sin))
    data = bytearray(path.read_bytes())
    struct.pack_into(">9i", data, data.rindex(b"tkhd") + 44, cos, -sin, 0, sin, cos, 0, 0, 0, 1 << 30)
    path.write_bytes(data)

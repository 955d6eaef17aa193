"""The format of a raw `.yuv` file: what the user gave, then what its name states, then what its bytes show."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import av
import numpy as np

from assets.messages import Message, plan_key
from studyapp.errors import InputError

if TYPE_CHECKING:
    from sessions.settings import RawFormat

_NAMED_SIZES = {"qcif": "176x144", "cif": "352x288", "720p": "1280x720", "1080p": "1920x1080", "2160p": "3840x2160"}
_RATE = r"\d{1,3}(?:\.\d+)?"
_USUAL_RATE = r"(?:23\.976|24|25|29\.97|30|50|59\.94|60|100|120)"
_USUAL_WIDTHS = (176, 320, 352, 416, 426, 480, 640, 704, 720, 768, 832, 854, 960, 1024, 1280, 1920, 2560, 3840, 4096)
_SAMPLE_BYTES = 2**17


@dataclass(frozen=True)
class Stated:
    """A format as text, of which any part may be unsaid."""

    size: str | None = None
    fps: str | None = None
    pixel_format: str | None = None

    def over(self, other: "Stated") -> "Stated":
        return Stated(self.size or other.size, self.fps or other.fps, self.pixel_format or other.pixel_format)


def is_raw(path: Path) -> bool:
    return path.suffix.lower() == ".yuv"


def stated_by_name(path: Path) -> Stated:
    """As in `crowd_1920x1080_50fps_10bit_422.yuv`, `Cactus_1920x1080_50.yuv` and `park_1080p50.yuv`."""
    name = path.stem.lower()

    def part(pattern: str) -> str | None:
        found = re.search(rf"(?<![\d]){pattern}", name)
        return found[1] if found else None

    size = part(r"(\d{2,4}x\d{2,4})(?!\d)") or _NAMED_SIZES.get(part(rf"(?<![a-z])({'|'.join(_NAMED_SIZES)})") or "")
    fps = part(rf"({_RATE})[_-]?(?:fps|hz)") or part(rf"(?:\d+x\d+[_@p-]|\d{{3,4}}p)({_USUAL_RATE})(?![\da-z])")
    bits = part(r"(8|10|12|16)(?:[_-]?bits?|b)(?![a-z])") or part(r"4[24][024]p(10|12|16)")
    chroma = part(r"(?<!x)(420|422|444)(?![\dxk])")
    planar = f"yuv{chroma or 420}p" + (f"{bits}le" if bits not in (None, "8") else "") if bits or chroma else None
    return Stated(size, fps, part(r"(nv12|nv21|uyvy422|yuyv422|p010le)") or planar)


def validated(path: Path, stated: Stated) -> "RawFormat":
    from pydantic import ValidationError

    from sessions.settings import RawFormat

    try:
        return RawFormat.model_validate({key: value for key, value in vars(stated).items() if value})
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path} cannot have the {first['loc'][0]} {first['input']!r}: {cause}.") from None


def completed(path: Path, given: "RawFormat | None") -> tuple["RawFormat", list[str]]:
    """The format to read `path` in, and notes on what was assumed or is in doubt."""
    named, notes = stated_by_name(path), []
    if given is None:
        if not (named.size and named.fps):
            in_plan = plan_key("raw", 'in study.toml as size = "1280x720" and fps = 30 under [raw]')
            remedy = "Give them: " + in_plan + ", or in its name, as in clip_1280x720_30fps.yuv."
            raise InputError(Message(f"{path} is raw video, which does not say its size or rate.", remedy))
        given = validated(path, Stated(named.size, named.fps))
        notes.append(f"is read as {named.size} at {named.fps} fps, as its name says")
    raw, bits = given, _bits_in(path)
    if "pixel_format" not in given.model_fields_set:
        layout = named.pixel_format or given.pixel_format
        if bits and bits > 8 and re.fullmatch(r"yuv4\d\dp", layout) and not re.search("8[_-]?b", path.stem.lower()):
            layout = f"{layout}{bits}le"
        if layout != given.pixel_format:
            raw = given.model_copy(update={"pixel_format": layout})
            notes.append(f"is read as {layout}, as its {'name says' if layout == named.pixel_format else 'bytes show'}")
    try:
        av.VideoFormat(raw.pixel_format)
    except ValueError:
        raise InputError(f"{path}: {raw.pixel_format!r} is not a pixel format. Use one such as yuv420p.") from None
    read_as = f"is read as {raw.size[0]}x{raw.size[1]} {raw.pixel_format} at {float(raw.fps):.5g} fps"
    if said := _contradicted(named, raw):
        notes.append(f"{read_as}, but its name says {' and '.join(said)}. Check the format")
    if shown := _doubt_from_content(path, raw, bits):
        notes.append(f"{read_as}, but its bytes look like {shown}. Check the format")
    return raw, notes


def _contradicted(named: Stated, raw: "RawFormat") -> list[str]:
    said = []
    if named.size and named.size != "{}x{}".format(*raw.size):
        said.append(named.size)
    if named.fps and abs(float(named.fps) / raw.fps - 1) > 0.002:
        said.append(f"{named.fps} fps")
    if named.pixel_format and _bits_of(named.pixel_format) != _bits_of(raw.pixel_format):
        said.append(named.pixel_format)
    return said


def _bits_of(pixel_format: str) -> tuple[int, int]:
    """In a sample, and in a pixel."""
    layout = av.VideoFormat(pixel_format)
    return layout.components[0].bits, layout.bits_per_pixel


def _bits_in(path: Path) -> int | None:
    """The depth that the samples plainly have. Above 8 bits every second byte is small."""
    data = _sample(path, path.stat().st_size // 4 * 2)
    low, high = data[0::2], data[1::2]
    if not len(high) or low.max() < 64:
        return None
    return 10 if high.max() < 4 else 12 if high.max() < 16 else 8


def _doubt_from_content(path: Path, raw: "RawFormat", bits: int | None) -> str | None:
    depth = _bits_of(raw.pixel_format)[0]
    if not raw.pixel_format.startswith("yuv") or raw.pixel_format.endswith("be") or depth > 12:
        return None
    if bits and bits != depth and (bits > depth or bits == 8):
        return f"{bits}-bit samples"
    (width, height), kind = raw.size, np.dtype("u1" if depth == 8 else "<u2")
    frame = width * height * av.VideoFormat(raw.pixel_format).bits_per_pixel // depth * kind.itemsize
    start = path.stat().st_size // frame // 2 * frame
    luma = _sample(path, start, min(_SAMPLE_BYTES, width * height * kind.itemsize) // 2 * 2).view(kind).astype(float)
    # At the true width, each sample is most like the one that many later.
    unlike = {w: np.abs(luma[w:] - luma[:-w]).mean() for w in (width, *_USUAL_WIDTHS) if 4 * w < len(luma)}
    best = min(unlike, key=lambda w: unlike[w], default=width)
    return f"rows of {best} pixels" if width in unlike and 1.5 * unlike[best] + 0.5 < unlike[width] else None


def _sample(path: Path, start: int, count: int = _SAMPLE_BYTES) -> np.ndarray:
    with path.open("rb") as file:
        file.seek(start)
        data = file.read(count)
    return np.frombuffer(data[: len(data) // 2 * 2], np.uint8)

"""The size and rate of a raw `.yuv` file, from the options of `score`."""

from pathlib import Path
from typing import TYPE_CHECKING

from studyapp.errors import InputError

if TYPE_CHECKING:
    from sessions.settings import RawFormat


def raw_format(path: Path, size: str | None, fps: str | None, pixel_format: str) -> "RawFormat | None":
    """None if `path` describes itself."""
    if path.suffix.lower() != ".yuv":
        return None
    if size is None or fps is None:
        raise InputError(
            f"{path} is raw video, which does not say its size or rate. Give both, as in --size 1280x720 --fps 30."
        )
    from pydantic import ValidationError

    from sessions.settings import RawFormat

    try:
        return RawFormat.model_validate({"size": size, "fps": fps, "pixel_format": pixel_format})
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path} cannot have the {first['loc'][0]} {first['input']!r}: {cause}.") from None

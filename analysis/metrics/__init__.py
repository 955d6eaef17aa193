"""Quality metrics on luma planes, and the table of them."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError

Luma = NDArray[np.uint8]
"""Shape (rows, columns), as stored. The rows may be strided. With `bits` above 8, a sample takes two bytes."""


@dataclass(frozen=True)
class Metric:
    """Its functions are named, for `load`: numba takes longer to import than PSNR takes on a short video."""

    title: str
    columns: tuple[str, ...]
    """Asking for one gives them all."""
    measure: str | None
    """From a reference frame and a distorted one to a value. None if it takes FFmpeg, which is not for this package."""
    smallest: tuple[int, int] = (1, 1)
    """The picture's longer and shorter side, in pixels."""
    needs: str = "{title} needs at least {0}x{1} pixels"
    by_products: tuple[str, ...] = ()
    """Columns of earlier metrics, whose values `measure` returns before its own."""
    pool_pairs: str | None = None
    """If set, `measure` takes two frames of each video, and this turns a second's rows into `columns`, not the mean."""
    any_depth: bool = False
    """Whether it is defined above 8 bits. `measure` is then given `bits` as well."""

    def fits(self, sides: tuple[int, ...]) -> bool:
        return max(sides) >= self.smallest[0] and min(sides) >= self.smallest[1]

    def refuse_small(self, shape: tuple[int, ...]) -> None:
        if not self.fits(shape):
            least = "{}x{}".format(*self.smallest)
            raise DataError(f"{shape[1]}x{shape[0]} is too small for {self.title}. Use at least {least} pixels.")


_SIDE = "{0} pixels a side"
_TABLE = (
    # Two blocks of the band, since one alone has no covariance.
    Metric("ST-RRED", ("strred", "stsq"), "strred:of_pair", (41, 17), pool_pairs="strred:strred_and_stsq"),
    Metric("PSNR", ("psnr",), "psnr:psnr", any_depth=True),
    Metric("SSIM", ("ssim",), "ssim:ssim", (11, 11), f"the window of SSIM needs {_SIDE}", any_depth=True),
    Metric(
        "MS-SSIM",
        ("msssim",),
        "ssim:ssim_and_msssim",
        (176, 176),
        f"the five scales of MS-SSIM need {_SIDE}",
        ("ssim",),
        any_depth=True,
    ),
    Metric("VMAF", ("vmaf",), None, (64, 64), f"VMAF needs {_SIDE}", any_depth=True),
)
METRICS = {column: metric for metric in _TABLE for column in metric.columns}
"""What can be computed from a video and its reference, in the order of `score`'s columns."""


@cache
def load(name: str) -> Callable[..., Any]:
    """A `module:function` of this package."""
    function: Callable[..., Any] = pkgutil.resolve_name(f"{__name__}.{name}")
    return function

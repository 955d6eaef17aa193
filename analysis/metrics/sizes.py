"""The smallest picture that each metric is defined on, as its longer and its shorter side in pixels."""

from analysis.errors import DataError

STRRED = (41, 17)
"""Two blocks of the band. One block alone has no covariance."""
SSIM = (11, 11)
MSSSIM = (176, 176)
"""One window at the fifth scale."""


def fits(sides: tuple[int, ...], smallest: tuple[int, int]) -> bool:
    return max(sides) >= smallest[0] and min(sides) >= smallest[1]


def refuse_small(shape: tuple[int, ...], smallest: tuple[int, int], metric: str) -> None:
    if not fits(shape, smallest):
        raise DataError(
            f"{shape[1]}x{shape[0]} is too small for {metric}. Use at least {smallest[0]}x{smallest[1]} pixels."
        )

"""From frames to figures, and from a second's figures to its scores.

Each metric is imported where it is used: numba takes longer to load than PSNR takes on a short video.
"""

from collections.abc import Collection, Sequence
from importlib import import_module

import numpy as np

from analysis.metrics import Luma
from analysis.metrics.psnr import psnr
from analysis.series import Floats

Measures = dict[str, Floats]
"""By metric: a row for each frame or, for ST-RRED, for each pair of frames."""


def load_compiler(columns: Collection[str]) -> None:
    """Import numba now, if `measure` would later."""
    if any(name in columns for name in ("strred", "ssim", "msssim")):
        import_module("analysis.metrics.compiled")


def measure(frames: Sequence[tuple[Luma, Luma]], columns: Collection[str]) -> Measures:
    """`frames` are one or two frames in a row, each as (reference, distorted)."""
    found: Measures = {}
    if "strred" in columns and len(frames) == 2:
        from analysis.metrics.strred import differences, statistics

        found["strred"] = differences(*(statistics(video) for video in zip(*frames, strict=True)))
    if "psnr" in columns:
        found["psnr"] = np.array([psnr(*frame) for frame in frames])
    if "msssim" in columns:
        from analysis.metrics.ssim import ssim_and_msssim

        found["ssim"], found["msssim"] = np.array([ssim_and_msssim(*frame) for frame in frames]).T
    elif "ssim" in columns:
        from analysis.metrics.ssim import ssim

        found["ssim"] = np.array([ssim(*frame) for frame in frames])
    return {name: rows for name, rows in found.items() if name in columns}


def pool_second(parts: Sequence[Measures]) -> dict[str, float]:
    rows = {name: np.concatenate([part[name] for part in parts if name in part]) for name in parts[0]}
    scores = {name: float(values.mean()) for name, values in rows.items() if name != "strred"}
    if "strred" in rows:
        from analysis.metrics.strred import pooled, stsq

        scores["strred"] = pooled(rows["strred"])
        scores["stsq"] = stsq(scores["strred"])
    return scores

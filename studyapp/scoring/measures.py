"""From frames to figures, and from a second's figures to its scores."""

from collections.abc import Collection, Sequence

import numpy as np

from analysis.metrics import METRICS, Luma, load
from analysis.series import Floats

Measures = dict[str, Floats]
"""By column: a row for each frame. A metric of pairs of frames has a row for each, under its first column."""


def load_compiler(columns: Collection[str]) -> None:
    """Import numba now, if `measure` would later."""
    for column, metric in METRICS.items():
        if column in columns and metric.measure:
            load(metric.measure)


def measure(frames: Sequence[tuple[Luma, Luma]], columns: Collection[str], bits: int = 8) -> Measures:
    """`frames` are one or two frames in a row, each as (reference, distorted)."""
    found: Measures = {}
    for column, metric in reversed(METRICS.items()):  # so that a by-product is not measured again
        if column not in columns or column in found or column != metric.columns[0] or not metric.measure:
            continue
        if not metric.pool_pairs:
            depth = (bits,) if metric.any_depth else ()
            values = np.array([load(metric.measure)(*frame, *depth) for frame in frames]).reshape(len(frames), -1)
            found.update(zip((*metric.by_products, *metric.columns), values.T, strict=True))
        elif len(frames) == 2:
            found[column] = load(metric.measure)(*zip(*frames, strict=True))
    return {name: rows for name, rows in found.items() if name in columns}


def pool_second(parts: Sequence[Measures]) -> dict[str, float]:
    scores: dict[str, float] = {}
    for name in parts[0]:
        metric, rows = METRICS[name], np.concatenate([part[name] for part in parts if name in part])
        if metric.pool_pairs:
            scores.update(zip(metric.columns, load(metric.pool_pairs)(rows), strict=True))
        else:
            scores[name] = float(rows.mean())
    return scores

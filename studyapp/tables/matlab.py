"""LIVE's `.mat` files: matrices with a row for each second and a column for each video."""

from pathlib import Path

import numpy as np

from analysis.series import Series
from feedback.wording import listed
from studyapp.errors import InputError
from studyapp.tables.input_names import input_name
from studyapp.tables.matfile import read_matrices
from studyapp.tables.numbers import LARGEST

MAX_VIDEOS = 10_000
LIVE_HTTP_SHAPE = (300, 15)
LIVE_HTTP_VIDEOS_A_REFERENCE = 5

_LIVE_NAMES = {"strred_chao": "stsq", "mssim": "msssim"}


def is_mat(path: Path) -> bool:
    return path.suffix.lower() == ".mat"


def read_mat(path: Path) -> list[Series]:
    """The videos v01, v02 and so on. Every other matrix of the shape of `TVSQ` is an input."""
    matrices = {name.lower(): matrix for name, matrix in read_matrices(path).items()}
    if "tvsq" not in matrices:
        raise InputError(
            f"{path} has no matrix TVSQ, only {listed(list(matrices)) or 'other kinds of data'}. It needs one of "
            "seconds × videos, as in LIVE's database. Or write a TVSQ table as CSV."
        )
    tvsq = matrices.pop("tvsq")
    if np.isnan(tvsq).all() or tvsq.shape[0] < 2 or tvsq.shape[1] > MAX_VIDEOS:
        raise InputError(
            f"{path}: TVSQ needs a row for each second, and a column for each of 1 to {MAX_VIDEOS:,} videos."
        )
    alike = {name: matrix for name, matrix in matrices.items() if matrix.shape == tvsq.shape}
    for name, matrix in {"tvsq": tvsq, **alike}.items():
        if (np.abs(matrix) > LARGEST).any():
            raise InputError(f"{path}: {name.upper()} holds an infinite or huge value. Correct it, or make it NaN.")
    ci = alike.pop("ci", None)
    if "ci_high" in matrices or "ci_low" in matrices:
        if not {"ci_high", "ci_low"} <= alike.keys() or (alike["ci_high"] < alike["ci_low"]).any():
            raise InputError(f"{path}: CI_low and CI_high must be the interval's ends, shaped as TVSQ. Correct them.")
        ci = (alike.pop("ci_high") - alike.pop("ci_low")) / 2
    if ci is not None and (ci < 0).any():
        raise InputError(f"{path}: CI is negative. Give the interval's half-width.")
    inputs = {_LIVE_NAMES.get(name, input_name(name)): matrix for name, matrix in alike.items()}
    series = []
    for column in range(tvsq.shape[1]):
        video = f"v{column + 1:02}"
        # The file does not say which videos share a reference. In LIVE's HTTP database, each five in a row do.
        group = f"ref{column // LIVE_HTTP_VIDEOS_A_REFERENCE + 1}" if tvsq.shape == LIVE_HTTP_SHAPE else video
        own = {name: matrix[:, column] for name, matrix in inputs.items()}
        series.append(Series(video, group, tvsq[:, column], None if ci is None else ci[:, column], own))
    return series

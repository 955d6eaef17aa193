"""LIVE's `.mat` files: matrices with a row for each second and a column for each video."""

import io
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np
from scipy.io import loadmat, whosmat

from analysis.data import Floats, Series
from analysis.naming import listed
from studyapp.errors import InputError
from studyapp.tables.numbers import LARGEST
from studyapp.tables.series import input_name
from studyapp.tables.text import read_bytes

MAX_UNPACKED_BYTES = 200_000_000
MAX_VIDEOS = 10_000
LIVE_HTTP_SHAPE = (300, 15)
LIVE_HTTP_VIDEOS_A_REFERENCE = 5

_LIVE_NAMES = {"strred_chao": "stsq", "mssim": "msssim"}
_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(path: Path) -> list[Series]:
    """The videos v01, v02 and so on. Every other matrix of the shape of `TVSQ` is an input."""
    matrices = {name.lower(): matrix for name, matrix in _matrices(path).items()}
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
    ci = None
    if "ci_high" in matrices or "ci_low" in matrices:
        if not {"ci_high", "ci_low"} <= alike.keys() or (alike["ci_high"] < alike["ci_low"]).any():
            raise InputError(f"{path}: CI_low and CI_high must be the interval's ends, shaped as TVSQ. Correct them.")
        ci = (alike.pop("ci_high") - alike.pop("ci_low")) / 2
    inputs = {_LIVE_NAMES.get(name, input_name(name)): matrix for name, matrix in alike.items()}
    series = []
    for column in range(tvsq.shape[1]):
        video = f"v{column + 1:02}"
        # The file does not say which videos share a reference. In LIVE's HTTP database, each five in a row do.
        group = f"ref{column // LIVE_HTTP_VIDEOS_A_REFERENCE + 1}" if tvsq.shape == LIVE_HTTP_SHAPE else video
        own = {name: matrix[:, column] for name, matrix in inputs.items()}
        series.append(Series(video, group, tvsq[:, column], None if ci is None else ci[:, column], own))
    return series


def _matrices(path: Path) -> dict[str, Floats]:
    """The real matrices. Cells, structures and objects are never loaded."""
    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3, which is not read. Save it with: save(name, '-v7')")
    try:
        unpacked = _unpacked(data, path)
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
            contents = whosmat(io.BytesIO(unpacked))
            names = [name for name, shape, kind in contents if kind in _NUMERIC and len(shape) == 2]
            loaded = loadmat(io.BytesIO(unpacked), variable_names=names)
        matrices = {name: np.asfortranarray(loaded[name], float) for name in names if np.isrealobj(loaded[name])}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy lets through whatever its parser raises
        raise InputError(
            f"{path} is damaged, or is not a MATLAB file. Save it again with: save(name, '-v7')"
        ) from error
    for name, matrix in matrices.items():
        if (np.abs(matrix) > LARGEST).any():
            raise InputError(f"{path}: {name} holds an infinite or huge value. Correct it, or make it NaN.")
    return matrices


def _unpacked(data: bytes, path: Path) -> bytes:
    """The file with its variables decompressed, which SciPy would do without a limit or a checksum."""
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    parts, size, at = [data[:_HEADER_BYTES]], 0, _HEADER_BYTES
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        part = data[at : (at := at + 8 + length)]
        whole = at <= len(data) and length > 0
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            part = stream.decompress(part[8:], MAX_UNPACKED_BYTES - size + 1)
            whole = stream.eof
        if (size := size + len(part)) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES // 10**6} MB"
            raise InputError(f"{path} unpacks to over {limit}, the limit. Save only the matrices that are needed.")
        if not whole:
            raise ValueError("a variable is cut short")
        parts.append(part)
    return b"".join(parts)

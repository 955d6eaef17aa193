"""The real matrices and the texts of a MATLAB file of formats 5 to 7.

SciPy's reader is not used: one wrong byte in a file can crash the process, and it unpacks without a limit.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.series import Floats
from studyapp.errors import InputError
from studyapp.tables.formats.grid import MAX_CELLS, MAX_COLUMNS
from studyapp.tables.formats.text import read_bytes

MAX_UNPACKED_BYTES = 200_000_000

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORED_AS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_TEXT_CLASS, _COMPLEX = 4, 0x0800
_TEXT_STORED_AS = {2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}


def read_variables(path: Path) -> dict[str, Floats | str]:
    """By name. Cells, structures and objects are passed over."""
    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3, which is not read. Save it with: save(name, '-v7')")
    matrices: dict[str, Floats | str] = {}
    unpacked = cells = 0
    try:
        order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        for count, (kind, content) in enumerate(_elements(memoryview(data)[_HEADER_BYTES:], order), 1):
            if kind == _COMPRESSED:
                stream = zlib.decompressobj()
                element = stream.decompress(content, MAX_UNPACKED_BYTES - unpacked + 1)
                if (unpacked := unpacked + len(element)) > MAX_UNPACKED_BYTES:
                    raise _too_large(path)
                # MATLAB sometimes leaves the stream unfinished. The variable's own length shows if any of it is lost.
                [(kind, content)] = islice(_elements(memoryview(element), order), 1)
            if kind != _MATRIX:
                raise ValueError("not a variable")
            for name, matrix in _variable(content, order):
                matrices[name] = matrix
                cells += np.size(matrix)
            if cells > MAX_CELLS or count > MAX_COLUMNS:
                raise _too_large(path)
    except InputError:
        raise
    except (KeyError, ValueError, struct.error, zlib.error):
        raise InputError(f"{path} is damaged, or is not a MATLAB file. Save it with: save(name, '-v7')") from None
    with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
        return {name: x if isinstance(x, str) else np.array(x, float, order="F") for name, x in matrices.items()}


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each element in a row of them."""
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share their tag's eight
            yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
            at += 8
        elif at + 8 + length <= len(data):
            yield kind, data[at + 8 : at + 8 + length]
            at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        else:
            raise ValueError("an element is cut short")


def _variable(content: memoryview, order: str) -> Iterator[tuple[str, Floats | str]]:
    """The variable's name and values as they are stored, or nothing if it is of another kind."""
    parts = _elements(content, order)
    [(_, flags)] = islice(parts, 1)
    (flag_bits,) = struct.unpack_from(f"{order}I", flags)
    if flag_bits & 0xFF in _NUMERIC_CLASSES and not flag_bits & _COMPLEX:
        (_, sides), (_, name), (stored_as, values) = islice(parts, 3)
        if len(sides) == 8:
            shape = struct.unpack(f"{order}II", sides)
            yield str(name, "ascii"), np.frombuffer(values, order + _STORED_AS[stored_as]).reshape(shape, order="F")
    elif flag_bits & 0xFF == _TEXT_CLASS:
        _, (_, name), *stored = islice(parts, 3)
        for stored_as, letters in stored:
            encoding = _TEXT_STORED_AS.get(stored_as, "latin-1")
            ending = {"<": "-le", ">": "-be"}[order] if encoding in ("utf-16", "utf-32") else ""
            yield str(name, "ascii"), str(letters, encoding + ending, "replace").strip()


def _too_large(path: Path) -> InputError:
    limits = f"{MAX_UNPACKED_BYTES // 10**6} MB, {MAX_COLUMNS:,} variables or {MAX_CELLS:,} numbers"
    return InputError(f"{path} unpacks to over {limits}, the limits. Save only the matrices that are needed.")

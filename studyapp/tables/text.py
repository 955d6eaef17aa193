"""The bytes of a table's file, and the text that they stand for."""

import codecs
import re
from pathlib import Path

from studyapp.errors import InputError

MAX_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, as it begins with UTF-16's mark
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as .xlsx without a password, or as CSV",
    b"SQLite format 3": "a database, not a table. For a study, name its folder",
    b"MATLAB ": "a MATLAB file, not a table. Save the table as CSV, or name a database of LIVE's .mat",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF, not a table. Save the table as CSV or .xlsx",
}
# Western text has its accents one or two at a time. Longer runs, or some UTF-8, mean another encoding.
_NOT_WINDOWS_1252 = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a table's file.")
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if path.stat().st_size <= MAX_BYTES:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)  # a pipe has no size beforehand
        if len(data) <= MAX_BYTES:
            return data
    raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, the limit for a table. Split it, or drop columns.")


def decode(data: bytes, path: Path) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 as text, with Unix line ends."""
    for signature, advice in _OTHER_FORMATS.items():
        if data.startswith(signature) and b"\0" in data[:1000]:
            raise InputError(f"{path} is {advice}.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path} is damaged, or is not a table: its text breaks off. Save it again.") from None
        if b"\0" not in data and _NOT_WINDOWS_1252.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: the text's encoding is unknown. Save the file as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is damaged, or is not a table: it is not text. Name a CSV or .xlsx file.")
    # Files that were joined have byte-order marks inside them, and DOS ended a file with Ctrl+Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"

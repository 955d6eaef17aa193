"""The bytes of a table's file, and the text that they stand for."""

import re
from pathlib import Path

from assets.messages import Message, flag
from assets.progress import Warn
from assets.wording import listed
from sessions.encoding import UnknownEncoding, decode_text
from studyapp.errors import InputError
from studyapp.tables.formats.grid import NoTable

MAX_BYTES = 200_000_000

_ENCODING = flag("--encoding")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": ("an old or password-protected Excel file", "Save it as .xlsx without a password, or as CSV"),
    b"SQLite format 3": ("a database, not a table", "For a study, name its folder"),
    b"MATLAB ": ("a MATLAB file, not a table", "Save the table as CSV, or name a database of LIVE's .mat"),
    b"\x1f\x8b": ("compressed", "Unpack it first"),
    b"%PDF": ("a PDF, not a table", "Save the table as CSV or .xlsx"),
}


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


def decode(data: bytes, path: Path, encoding: str | None = None, warn: Warn | None = None) -> str:
    """The text, with Unix line ends. A code page other than Windows-1252 is guessed only if `warn` can say so."""

    def guessed(name: str, word: str) -> None:
        if warn:
            remedy = "If that is wrong, name another with " + _ENCODING + "."
            warn(Message(f"{path} is read as {name}, which gives {word[:30]!r}.", remedy))

    for signature, (what, remedy) in _OTHER_FORMATS.items():
        if data.startswith(signature) and b"\0" in data[:1000]:
            raise NoTable(f"{path} is {what}", remedy)
    if warn and data.endswith(bytes(8)) and b"\0" not in (written := data.rstrip(b"\0")) and written:
        warn(f"{path} ends in empty bytes, as after a crash. The rows before them are read.")
        data = written
    try:
        text = decode_text(data, encoding, guessed if warn else None)
    except UnknownEncoding as error:
        other = " Or name its encoding, as in " + _ENCODING + " cp932, gbk, big5, cp949 or cp1251." if warn else ""
        raise InputError(f"{path}, {error}" + other) from None
    except UnicodeError:
        if encoding:
            remedy = "Name another with " + _ENCODING + "."
            raise InputError(Message(f"{path} is not in the encoding {encoding}.", remedy)) from None
        raise InputError(f"{path} is damaged, or is not a table: its text breaks off. Save it again.") from None
    if "\0" in text:
        raise NoTable(f"{path} is damaged, or is not a table: it is not text", "Name a CSV or .xlsx file")
    if warn and not encoding and not data.isascii() and (words := _western_words(data, text)):
        pages = _ENCODING + " cp1250 (Central European) or cp1254 (Turkish)."
        remedy = "If that is wrong, save it as UTF-8, or name its code page, as in " + pages
        warn(Message(f"{path} is not Unicode, and is read as Windows-1252, which gives {listed(words)}.", remedy))
    # Files that were joined have byte-order marks inside them, and DOS ended a file with Ctrl+Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _western_words(data: bytes, text: str) -> list[str]:
    """The first words beyond ASCII, if `text` is `data` as Windows-1252. Other Latin code pages look just like it."""
    if text != data.decode("cp1252", "replace").replace("\r\n", "\n").replace("\r", "\n"):
        return []
    words = (word for word in re.split(r'[\s,;|"]+', text[:2_000_000]) if not word.isascii())
    return [repr(word[:30]) for word in dict.fromkeys(words)][:4]

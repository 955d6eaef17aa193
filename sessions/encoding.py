"""The text of a file, however an editor or a spreadsheet encoded it. Plans and tables are both read through this."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, as it begins with UTF-16's mark
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western text has its accents one or two at a time. Longer runs, or some UTF-8, mean another encoding.
_NOT_WINDOWS_1252 = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


class UnknownEncoding(ValueError):
    def __init__(self, line: int) -> None:
        super().__init__(f"line {line}: the text's encoding is unknown. Save the file as UTF-8.")


def decode_text(data: bytes) -> str:
    """Unicode or Windows-1252, with Unix line ends. Raises `UnicodeDecodeError` if marked text breaks off."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        if b"\0" not in data and (foreign := _NOT_WINDOWS_1252.search(data)):
            raise UnknownEncoding(data.count(b"\n", 0, foreign.start()) + 1) from None
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"

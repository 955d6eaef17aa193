"""The text of a file, however an editor or a spreadsheet encoded it. Plans and tables are both read through this."""

import codecs
import re
from collections.abc import Callable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, as it begins with UTF-16's mark
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western text has its accents one or two at a time. Longer runs, or some UTF-8, mean another encoding.
_NOT_WINDOWS_1252 = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
# The bytes of each code page's everyday letters. Most text can be decoded by several, but only to rare ones.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
    "cp1251": rb"[\xa8\xaa\xab\xaf\xb2\xb3\xb8-\xbb\xbf-\xff\x96\x97]",
}
_FEWEST_BYTES = 5
_WORD = re.compile(rb"[^\x00-\x2f:;]+")


class UnknownEncoding(ValueError):
    def __init__(self, line: int) -> None:
        super().__init__(f"line {line}: the text's encoding is unknown. Save the file as UTF-8.")


def decode_text(data: bytes, named: str | None = None, guessed: Callable[[str, str], None] | None = None) -> str:
    """Unicode or Windows-1252, with Unix line ends. Raises `UnicodeDecodeError` if marked or `named` text breaks off.

    With `guessed`, another code page is taken where that is beyond doubt. It is told which, and a word in it.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or named or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        if b"\0" not in data and (foreign := _NOT_WINDOWS_1252.search(data)):
            if not (guessed and (found := _code_page(data))):
                raise UnknownEncoding(data.count(b"\n", 0, foreign.start()) + 1) from None
            guessed(*found)
            encoding = found[0]
        text = data.decode(encoding or "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _code_page(data: bytes) -> tuple[str, str] | None:
    """The one Windows code page that makes words of `data`, and the first of them."""
    from charset_normalizer import from_bytes

    # The numbers of a table would drown its few words.
    words = list(dict.fromkeys(word for word in _WORD.findall(data[:2_000_000]) if not word.isascii()))[:200]
    sample = b" ".join(words)
    plausible = [name for name in _EVERYDAY if _is_everyday(sample, name) and _decodes(data, name)]
    if not plausible or len({byte for byte in sample if byte > 127}) < _FEWEST_BYTES:
        return None
    fair = [name for name in plausible if from_bytes((sample + b" ") * 8, cp_isolation=[name], threshold=_mess(name))]
    if "cp949" in fair and len(set(sample.decode("cp949"))) > 7:
        fair = ["cp949"]  # Hangul's bytes are all Chinese letters too, but so many of those would not all be Hangul's
    return (fair[0], words[0].decode(fair[0], "replace")) if len(fair) == 1 else None


def _mess(encoding: str) -> float:
    """The most disorder that charset-normalizer may find. It finds some in any Chinese or Japanese names."""
    return 0.12 if encoding == "cp1251" else 0.5


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_everyday(sample: bytes, encoding: str) -> bool:
    letters = [letter.encode(encoding, "replace") for letter in sample.decode(encoding, "replace") if ord(letter) > 127]
    usual = sum(bool(re.fullmatch(_EVERYDAY[encoding], letter, re.DOTALL)) for letter in letters)
    if encoding == "cp1251" and re.search(
        "[а-я][А-Я]|[А-Я]{2}[а-я]|[a-zA-Z][а-яА-Я][a-zA-Z]", sample.decode(encoding, "replace")
    ):
        return False
    return usual >= (1.0 if encoding == "cp949" else 0.85) * len(letters)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"

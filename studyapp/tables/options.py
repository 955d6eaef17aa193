"""What the user says about files that are not laid out as studyapp's own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from assets.messages import flag
from assets.wording import quoted
from sessions.names import name_key
from studyapp.errors import InputError

COLUMN = flag("--column")
IGNORE = "ignore"
"""As our name for a column, it leaves that out. It may stand for several, a line each."""
PATH = "path"
"""As our name, it takes a pattern such as `{subject}_{video}` for the end of each file's path."""


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    """Their header or variable, by our name for it."""
    encoding: str | None = None
    group: str | None = None
    """A regular expression. What it finds in a video's name, or its first bracket, is the video's group."""

    def __post_init__(self) -> None:
        try:
            b"0000".decode(self.encoding or "utf-8", errors="ignore")
        except (LookupError, ValueError):
            raise InputError(
                f"There is no encoding {self.encoding!r}. Name one such as cp932, gbk or cp1251."
            ) from None
        try:
            re.compile(self.group or "")
        except re.error as error:
            raise InputError(f"--group {self.group!r} is no regular expression: {error}. Try '^[a-z]+'.") from None
        if self.pattern and not re.fullmatch(r"[^{}]*(\{(subject|video)\}[^{}]*){1,2}", self.pattern):
            raise InputError(COLUMN + f" path cannot be {self.pattern!r}. Give one such as {{subject}}_{{video}}.")
        if len(self.ours) < len(self._pairs):
            raise InputError("One of the file's columns is given two meanings. Name it in one " + COLUMN + " only.")

    @property
    def ours(self) -> dict[str, str]:
        """Our name for each of theirs."""
        return {theirs: "" if ours == IGNORE else ours for ours, theirs in self._pairs}

    @property
    def pattern(self) -> str:
        return self.columns.get(PATH, "")

    @property
    def _pairs(self) -> list[tuple[str, str]]:
        named = ((plain_name(ours), theirs) for ours, theirs in self.columns.items() if ours != PATH)
        return [
            (ours, plain_name(one))
            for ours, theirs in named
            for one in (theirs.split("\n") if ours == IGNORE else [theirs])
        ]

    def renamed(self, names: Sequence[str]) -> list[str]:
        """A column that had one of our names, and must give it up, is left without one."""
        ours = self.ours
        taken = {ours[name] for name in names if name in ours}
        return [ours.get(name, "" if name in taken else name) for name in names]


def parse_columns(pairs: Sequence[str]) -> dict[str, str]:
    """From texts such as `score=Value`."""
    columns: dict[str, str] = {}
    for pair in pairs:
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise InputError(COLUMN + f" cannot be {pair!r}. Give our name, then the file's, as in score=Value.")
        if plain_name(ours) == IGNORE and IGNORE in columns:
            columns[IGNORE] += f"\n{theirs}"
        elif columns.setdefault(plain_name(ours), theirs) != theirs:
            raise InputError(COLUMN + f" names two columns as {ours!r}. Keep one.")
    return columns


def column_option(ours: str, theirs: str = "HEADER") -> str:
    """For a message, as it can be pasted into a terminal."""
    return COLUMN + f" {quoted(f'{ours}={theirs}')}"


def plain_name(text: str) -> str:
    return name_key(text).replace(" ", "_")

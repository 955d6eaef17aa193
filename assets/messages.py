"""Errors and warnings that hold their remedy as data, so that each face can put it in its own words.

A `Message` is the terminal's text. Its `parts` also say which words stand for a flag, a command or a key of the plan.
They survive `+`, `str(error)` and pickling, but not an f-string or a Qt signal: write `f"{path}: " + str(error)`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Reference:
    kind: Literal["flag", "command", "key", "remedy"]
    name: str
    words: str
    """The terminal's."""
    value: str | int | None = None
    """What it is to be set to."""


AS_JSON = "STUDYAPP_JSON_MESSAGES"
"""With this variable set, a command writes the text of each error and warning as JSON, for the console."""
Part = str | Reference
REMEDY = Reference("remedy", "", " ")  # the space at which the remedy begins


class Message(str):
    parts: tuple[Part, ...]

    def __new__(cls, cause: str, remedy: str = "") -> "Message":
        return _joined([*parts_of(cause), REMEDY, *parts_of(remedy)] if remedy else parts_of(cause))

    def __add__(self, other: str) -> "Message":
        return _joined([*self.parts, *parts_of(other)])

    def __radd__(self, other: str) -> "Message":
        return _joined([other, *self.parts])

    def join(self, messages: Iterable[str]) -> "Message":
        return _joined([part for one in messages for part in (*self.parts, *parts_of(one))][len(self.parts) :])

    def __str__(self) -> str:
        return self  # so that `str(error)` keeps the parts


def flag(name: str, value: str | None = None, words: str = "") -> Message:
    return _joined([Reference("flag", name, words or (f"{name} {value}" if value else name), value)])


def command(name: str, words: str = "") -> Message:
    return _joined([Reference("command", f"studyapp {name}", words or f"`studyapp {name}`")])


def plan_key(name: str, words: str = "", value: str | int | None = None) -> Message:
    """`name` is as in "display.fit". With a `value`, the `words` are the whole clause that says to set it."""
    return _joined([Reference("key", name, words or name.rpartition(".")[2], value)])


def parts_of(message: str) -> tuple[Part, ...]:
    return message.parts if isinstance(message, Message) else (message,)


def cause_and_remedy(message: str) -> tuple[str, str]:
    """Where no remedy is marked, it is the last of several sentences."""
    if REMEDY in (parts := parts_of(message)):
        start = parts.index(REMEDY)
        return _joined(parts[:start]), _joined(parts[start + 1 :])
    cause, _, remedy = message.rpartition(". ")
    return (f"{cause}.", remedy) if cause else (message, "")


def to_json(name: str, message: str) -> dict[str, object]:
    """The text under `name`, and its parts beside it if it has any references."""
    parts = [part if isinstance(part, str) else asdict(part) for part in parts_of(message)]
    return {name: message} | ({f"{name}_parts": parts} if any(isinstance(part, dict) for part in parts) else {})


def from_json(name: str, record: Mapping[str, Any]) -> Message:
    parts = record.get(f"{name}_parts", [record[name] or ""])
    return _joined(part if isinstance(part, str) else Reference(**part) for part in parts)


def _joined(parts: Iterable[Part]) -> Message:
    kept = tuple(parts)
    message = str.__new__(Message, "".join(part if isinstance(part, str) else part.words for part in kept))
    message.parts = kept
    return message

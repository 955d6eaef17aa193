"""The description of a key of the plan. It stands in the key's declaration, and the docstring below it is its help.

The console's fields, the lock on the design and the manual's table (`scripts/document_keys.py`) all come from there.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the console's first window opens without pydantic
    from pydantic import BaseModel

HEADINGS = RATING, TESTS, PICTURE, SOUND = "Rating", "Tests", "Picture", "Sound"
"""Of Design's tab of the subject's screen. A switch, choice or number under these or `PLAYER` gets its own field."""
BUILD, PLAYER, STALLS = "“Build…”", "Streaming, “Player…”", "Streaming, “Random stalls…”"


@dataclass(frozen=True, eq=False)
class Key:
    caption: str = ""
    """Of its field in the console, with & before the shortcut letter."""
    under: str = ""
    design: bool | str = True
    """Whether subjects would meet a change, so that it is locked. Text says that they would, and names what changed."""
    says: Callable[[Any], str] | None = None
    """From the plan to this key's value in words, where the value itself would not do."""
    unset: str = ""
    """What no value stands for."""
    choices: Mapping[str, object] | None = None
    unit: str = ""
    decimals: int = 0
    step: float = 1
    shown_if: Callable[[Any], bool] = lambda plan: True
    lowest: float | None = None
    highest: float | None = None
    """The limits of its field in the console. They are the declaration's, where that has them."""

    @property
    def label(self) -> str:
        return self.caption.replace("&", "")

    @property
    def place(self) -> str:
        """Where the console has it, to follow the word "under"."""
        return "Design, The subject's screen" if self.under in HEADINGS else self.under

    @property
    def scale(self) -> int:
        return 100 if self.unit == " %" else 1


@cache
def keys_of(table: type["BaseModel"]) -> dict[str, Key]:
    """By attribute. A key that is declared with no description is part of the design."""
    keys = {}
    for name, field in table.model_fields.items():
        key = next((note for note in field.metadata if isinstance(note, Key)), Key())
        limits = {op: getattr(n, op) * key.scale for n in field.metadata for op in ("ge", "gt", "le") if hasattr(n, op)}
        lowest = limits["gt"] + 10**-key.decimals if "gt" in limits else limits.get("ge", key.lowest)
        keys[name] = replace(key, lowest=lowest, highest=limits.get("le", key.highest))
    return keys


def walk(table: "BaseModel", apart: Collection[str] = ()) -> Iterator[tuple[str, Key, Any]]:
    """The dotted name, description and value of each key, but for those `apart`. It goes into single tables."""
    for name, key in keys_of(type(table)).items():
        if name in apart:
            continue
        value, name = getattr(table, name), type(table).model_fields[name].alias or name
        if hasattr(type(value), "model_fields"):
            yield from ((f"{name}.{inner}", own, setting) for inner, own, setting in walk(value))
        else:
            yield name, key, value

"""Write the tables of keys in docs/formats.md from their declarations: python scripts/document_keys.py"""

import ast
import inspect
import json
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from sessions.keys import Key, keys_of
from sessions.plan import _TABLES, Plan
from sessions.settings import Settings
from sessions.words import Words

MANUAL = Path(__file__).resolve().parents[1] / "docs/formats.md"
_WRITTEN = re.compile(r"(?s)(?<=declarations -->\n).*(?=<!-- end of the keys)")
_LIMITS = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}


def manual() -> str:
    """The page as it should be."""
    return _WRITTEN.sub(lambda _: "\n".join(_lines()) + "\n\n", MANUAL.read_text(encoding="utf-8"))


def _lines() -> Iterator[str]:
    fields = {field.alias or name: (field, keys_of(Plan)[name]) for name, field in Plan.model_fields.items()}
    for heading in ["", *(name for name in fields if name in _TABLES)]:
        table, locked = _TABLES[heading], not heading or bool(fields[heading][1].design)
        if heading:
            brackets = f"[[{heading}]]" if get_origin(fields[heading][0].annotation) is tuple else f"[{heading}]"
            yield f"\n#### `{brackets}`" + (f"\n\n{table.__doc__}" if table.__doc__ else "")
        if table is not Words:  # the page on languages lists those
            yield "\n| key | default | values | design | meaning |\n|---|---|---|---|---|"
            yield from _rows(table, locked)


def _rows(table: type[Settings], locked: bool) -> Iterator[str]:
    helps = _docstrings(table)
    for name, field in table.model_fields.items():
        key = keys_of(table)[name]
        if table is not Plan or (field.alias or name) not in _TABLES:
            design = "yes" if locked and key.design else "no"
            meaning = helps.get(name, f"{key.label}." if field.annotation is bool and key.label else "")
            yield f"| `{field.alias or name}` | {_default(field, key)} | {_values(field)} | {design} | {meaning} |"


def _docstrings(table: type[Settings]) -> dict[str, str]:
    """Python keeps none of an attribute, so they are read from the source."""
    sources = [inspect.getsource(base) for base in table.__mro__ if issubclass(base, Settings)]
    return {
        ast.unparse(declared.target): " ".join(ast.literal_eval(below.value).split())
        for source in sources
        for declared, below in pairwise(ast.parse(source).body[0].body)
        if isinstance(declared, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def _default(field: FieldInfo, key: Key) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return key.unset if value in (None, (), {}, "") else f"`{json.dumps(value, default=int)}`"


def _values(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in get_args(field.annotation))
    limits = {op: getattr(note, op) for note in field.metadata for op in _LIMITS if hasattr(note, op)}
    return ", ".join(f"{_LIMITS[op]} {limit:,}" for op, limit in limits.items() if limit < 2**63)


if __name__ == "__main__":
    MANUAL.write_text(manual(), encoding="utf-8", newline="\n")

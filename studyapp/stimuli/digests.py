"""Digests of what decides a video. Were one to change between releases, a rated study could no longer be built."""

import hashlib
import inspect
from dataclasses import is_dataclass


def digest_of(*parts: object) -> str:
    """Short, because it names folders, and Windows limits the length of a path."""
    return hashlib.sha256(repr(_plain(parts)).encode()).hexdigest()[:16]


def _plain(part: object) -> object:
    """A record is the tuple of its required fields. One with a default counts, by name, only where it differs."""
    if is_dataclass(part) or hasattr(part, "_fields"):
        fields = inspect.signature(type(part)).parameters
        required = {name: getattr(part, name) for name, field in fields.items() if field.default is field.empty}
        usual = type(part)(**required)
        changed = [(name, getattr(part, name)) for name in fields if getattr(part, name) != getattr(usual, name)]
        return _plain((*required.values(), *sorted(changed)))
    return type(part)(map(_plain, part)) if isinstance(part, tuple | list) else part

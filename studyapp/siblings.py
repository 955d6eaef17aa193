"""Finds `analysis`, `sessions` and `assets` beside this package, even where a lab has modules of those names.

Python looks in a script's own folder first, so the lab's `analysis.py` would take the place of our package. Ours is
therefore loaded from where it lies. The lab's module stays usable: the two share the name.
"""

import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

_ROOT = Path(__file__).resolve().parents[1]


def claim_siblings() -> None:
    for name in ("analysis", "assets", "sessions"):
        ours = _ROOT / name
        if module := sys.modules.get(name):  # our packages hold nothing but their modules, so a path is enough
            paths = list(getattr(module, "__path__", ()))
            if not any(Path(path).resolve() == ours for path in paths):
                module.__path__ = [str(ours), *paths]
        elif (first := PathFinder.find_spec(name)) and first.origin and Path(first.origin).resolve().parent != ours:
            shared = sys.modules[name] = ModuleType(name)
            shared.__path__ = [str(ours), *(first.submodule_search_locations or ())]
            vars(shared)["__getattr__"] = _from_labs_module(first, shared)


def _from_labs_module(spec: ModuleSpec, shared: ModuleType) -> Callable[[str], object]:
    """It runs only once the lab asks for something in it, since it may be the very script that is running."""

    @cache
    def loaded() -> ModuleType:
        module = module_from_spec(spec)
        if spec.loader:
            spec.loader.exec_module(module)
        return module

    def attribute(name: str) -> object:
        if name.startswith("__") or PathFinder.find_spec(name, shared.__path__):
            raise AttributeError(name)
        return getattr(loaded(), name)

    return attribute

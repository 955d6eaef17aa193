"""How the pixel loops are compiled. A kernel allocates nothing, holds no GIL, and is compiled once for a computer."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that does the same arithmetic for every pixel, so that a flat picture stays exactly flat."""
    return _compile(function, {"contract"})


def summing_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that may reorder its sums, without which it cannot use vector instructions."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def _compile(function: Callable[P, R], liberties: set[str]) -> Callable[P, R]:
    compiled = numba.njit(
        function, nogil=True, fastmath=liberties, error_model="numpy", no_cfunc_wrapper=True, _nrt=False
    )
    # The cache is beside the code or, in a read-only install, in the user's folder. With neither, each run compiles.
    with suppress(RuntimeError):
        compiled.enable_caching()
    # This reaches into numba. Should a release rename these parts, its own slower way of loading stays in place.
    with suppress(AttributeError):
        _load_directly(compiled._cache)
    return cast(Callable[P, R], compiled)


def _load_directly(cache: Any) -> None:
    """Before it loads cached code numba imports its whole compiler and SciPy, which takes as long as scoring a clip.

    Code that allocates nothing needs neither. A cache that is damaged, or cannot be written, only costs a compilation.
    """
    read, write, clear = cache._load_overload, cache._save_overload, cache.flush

    def load(signature: object, context: object) -> object:
        try:
            return read(signature, context)
        except Exception:  # a cut or garbled pickle can raise anything
            with suppress(OSError):
                clear()
            return None

    def save(signature: object, code: object) -> None:
        with suppress(OSError):
            write(signature, code)

    cache.load_overload, cache.save_overload = load, save

"""How the pixel loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar, cast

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
    compiled = numba.njit(function, nogil=True, fastmath=liberties, error_model="numpy", no_cfunc_wrapper=True)
    # The cache is beside the code or, in a read-only install, in the user's folder. With neither, each run compiles.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Callable[P, R], compiled)

"""The model's linear filter: v[t] = Σ b[d] u[t − d] + Σ f[d] v[t − d].

The recursion is solved as the banded triangular system that it is. `scipy.signal.lfilter` gives the same numbers,
but importing it takes as long as a whole fit.
"""

from collections.abc import Callable
from operator import mul

import numpy as np
from scipy.linalg.lapack import dtbtrs

from analysis.series import Floats

_FAST_TAPS = 11


def root_radius(f: Floats) -> float:
    """ρ, the largest root of z^r − Σ f[d] z^(r − d). The filter is stable if it is below 1."""
    return float(np.abs(np.roots(np.append(1.0, -f))).max(initial=0.0))


def gain(b: Floats, f: Floats) -> float:
    """v / u, once a constant u has been held for ever."""
    return float(b.sum() / (1.0 - f.sum()))


def respond(b: Floats, f: Floats, u: Floats) -> Floats:
    """The response to `u`, shape (T,), of a filter whose earlier u and v were all 0."""
    return solve(np.tile(np.append(1.0, -f), (len(u), 1)), np.convolve(u, b)[: len(u)])


def held_delay(b: Floats, w: Floats, stall: Floats, before: float) -> Floats:
    """Σ b[d] w[t − d], except that in a stall no remembered w gives way to a higher one."""
    v, moving, shares, stalled = b[0] * w, w, stall.tolist(), np.flatnonzero(stall[1:]).tolist()
    for tap in b[1 : len(np.trim_zeros(b, "b"))]:
        line = [before, *moving[:-1].tolist()]
        for t in stalled:
            line[t + 1] -= shares[t + 1] * max(line[t + 1] - line[t], 0.0)
        moving = np.array(line)[: len(w)]
        v += tap * moving
    return np.asarray(v)


def correlated(x: Floats, taps: Floats) -> Floats:
    """Σ taps[d] x[t + d], wherever x is long enough. NumPy is four times as fast with 11 taps or fewer at a time."""
    seconds, total = len(x) - len(taps) + 1, np.zeros(1)
    for first in range(0, len(taps), _FAST_TAPS):
        some = taps[first : first + _FAST_TAPS]
        total = total + np.correlate(x[first : first + seconds + len(some) - 1], some)
    return total


def solve(bands: Floats, drive: Floats, backwards: bool = False) -> Floats:
    """Run the recursion, or its transpose. `bands[t, d]`, shape (T, r + 1), is −(the weight of v[t] in v[t + d])."""
    solution: Floats = dtbtrs(bands.T, drive, uplo="L", trans="T" if backwards else "N", diag="U")[0]
    return solution


def from_reflections(k: Floats, radius: float) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Feedback taps f whose roots lie within `radius`, from any k in (−1, 1)^r; and from a gradient by f, that by k.

    This is the Levinson recursion, which reaches every stable filter and no other. Lists this short beat arrays.
    """
    shrink, reflections = radius ** np.arange(1.0, len(k) + 1), k.tolist()
    steps: list[list[float]] = [[]]
    for km in reflections:
        steps.append([tap - km * mirrored for tap, mirrored in zip(steps[-1], steps[-1][::-1], strict=True)] + [km])

    def backwards(by_f: Floats) -> Floats:
        by_taps, by_k = (by_f * shrink).tolist(), []
        for km, taps in zip(reflections[::-1], steps[-2::-1], strict=True):
            by_k.append(by_taps.pop() - sum(map(mul, by_taps, taps[::-1])))
            by_taps = [by - km * mirrored for by, mirrored in zip(by_taps, by_taps[::-1], strict=True)]
        return np.array(by_k[::-1])

    return np.array(steps[-1]) * shrink, backwards

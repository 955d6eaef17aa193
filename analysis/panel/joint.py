"""Each subject's bias and scale, estimated together with the quality: score = bias + scale × quality + noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from analysis.series import Floats

Indices = NDArray[np.intp]

_BIAS_SD, _LOG_SCALE_SD = 0.7, 0.3
"""How much subjects are expected to differ, the first in SDs of all the scores. It matters only where data is thin."""
_SMALLEST_SCALE = 0.2
_ROUNDS = 3
_POOLED_SCORES = 20.0
"""A subject's noise is taken to be the panel's, with the weight of so many independent scores."""
_QUIETEST = 0.4
"""Of the panel's noise variance. Without it, one of two or three subjects could become the truth."""
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Raters:
    """One value for each subject. Within a connected part of the design, the mean bias is 0 and the mean scale 1."""

    bias: Floats
    scale: Floats
    weight: Floats
    """Of (score − bias) / scale: one over its noise variance, in any unit."""
    part: Indices


def connected_parts(subject: Indices, item: Indices) -> Indices:
    """For each subject, the number of the group that shared items link them to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    subjects = int(subject.max()) + 1
    size = subjects + int(item.max()) + 1
    links = coo_array((np.ones(len(subject), bool), (subject, subjects + item)), (size, size))
    parts: Indices = np.unique(connected_components(links, directed=False)[1][:subjects], return_inverse=True)[1]
    return parts


def estimate_raters(scores: Floats, subject: Indices, item: Indices) -> Raters:
    """From every score, with its subject's and its second's number. Each trace's scores must lie together, in order.

    The quality of a second is the weighted mean of its corrected scores, which leaves two numbers a subject to search.
    """
    centre, spread = scores.mean(), scores.std() or 1.0
    c, count = (scores - centre) / spread, int(subject.max()) + 1
    bias, scale, variance, independent = np.zeros(count), np.ones(count), np.full(count, 0.01), 1.0
    for _ in range(_ROUNDS):
        bias, scale = _least_squares(c, subject, item, independent / variance, bias, scale)
        weight = (scale**2 / variance)[subject]
        residual = (
            c
            - bias[subject]
            - scale[subject] * weighted_means((c - bias[subject]) / scale[subject], weight, item)[item]
        )
        freedom = np.bincount(subject, 1 - weight / np.bincount(item, weight)[item])
        if freedom.sum() < 1 or not residual.any():
            break
        # A slider moves slowly, so a trace holds far fewer independent scores than seconds.
        memory = np.clip(residual[1:] @ residual[:-1] / (residual @ residual), 0, 0.98)
        independent = (1 - memory) / (1 + memory)
        pooled, borrowed = max(residual @ residual / freedom.sum(), _LEAST_VARIANCE), _POOLED_SCORES / independent
        own = (np.bincount(subject, residual**2) + borrowed * pooled) / (freedom + borrowed)
        variance = np.maximum(own, _QUIETEST * pooled)
    part = connected_parts(subject, item)
    scale = scale / weighted_means(scale, np.ones(count), part)[part]
    bias = bias - scale * weighted_means(bias, np.ones(count), part)[part]
    return Raters(spread * bias + centre * (1 - scale), scale, scale**2 / variance, part)


def level_errors(residual: Floats, weights: Floats, subject: Indices, video: Indices) -> Floats:
    """For each video, the standard error of its whole level that the spread of its own raters does not show.

    A bias that is estimated from a few videos takes up some of the subject's liking for them, and hands it on to the
    videos that they link to. This is the excess in a two-way analysis of the traces' means. It is 0 if all rate all.
    """
    videos = int(video.max()) + 1
    pairs, trace = np.unique(subject * videos + video, return_inverse=True)
    (whose, which), means = np.divmod(pairs, videos), weighted_means(residual, np.ones(len(residual)), trace)
    links = np.zeros((len(weights), videos))
    links[whose, which] = weights[whose]
    says = links.sum(axis=0)
    information = np.diag(says) - links.T @ (links / links.sum(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(information)
    known = values > 1e-9 * says.max()
    freedom = len(pairs) - len(weights) - int(known.sum())
    if freedom < 1:
        return np.zeros(videos)
    shown = freedom / (len(pairs) - np.count_nonzero(says)) / np.where(says > 0, says, np.inf)
    excess = np.maximum(vectors[:, known] ** 2 @ (1 / values[known]) - shown, 0)
    errors: Floats = np.sqrt(excess * (weights[whose] @ means**2) / freedom)
    return errors


def weighted_means(values: Floats, weights: Floats, groups: Indices) -> Floats:
    means: Floats = np.bincount(groups, weights * values) / np.maximum(np.bincount(groups, weights), 1e-300)
    return means


def _least_squares(
    c: Floats, subject: Indices, item: Indices, precision: Floats, bias: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    from scipy.optimize import Bounds, minimize

    count, each = len(bias), precision[subject]
    prior = np.repeat([_BIAS_SD**-2, _LOG_SCALE_SD**-2], count)
    step = 1 / np.sqrt(np.tile(precision * np.bincount(subject), 2) + prior)  # so that all directions curve alike

    def cost(x: Floats) -> tuple[float, Floats]:
        found = x * step
        scales = np.exp(found[count:])[subject]
        centred = c - found[:count][subject]
        fitted = scales * weighted_means(centred / scales, each * scales**2, item)[item]
        pull = each * (centred - fitted)
        gradient = prior * found - np.concatenate([np.bincount(subject, pull), np.bincount(subject, pull * fitted)])
        return 0.5 * float(np.sum(pull * (centred - fitted)) + np.sum(prior * found**2)), gradient * step

    reach = np.repeat([np.inf, -np.log(_SMALLEST_SCALE)], count) / step
    start = np.concatenate([bias, np.log(scale)]) / step
    options = {"maxiter": 500, "ftol": 1e-13, "gtol": 1e-4, "maxcor": 30}
    with threadpool_limits(1, user_api="blas"):  # the matrices are too small for threads to pay
        found = (
            minimize(cost, start, method="L-BFGS-B", jac=True, bounds=Bounds(-reach, reach), options=options).x * step
        )
    return found[:count], np.exp(found[count:])

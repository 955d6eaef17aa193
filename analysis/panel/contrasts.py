"""Weighted sums of the videos' qualities, in the model vote = quality + bias + noise, with subjects as the unit.

The qualities are fitted by least squares. A sum's variance adds up each subject's own pull on it, enlarged for the
subject's leverage, and its degrees of freedom follow Satterthwaite. Where everybody rates everything, that is exactly
Student's t on the subjects' own sums.
"""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.panel.ballots import Ballots
from analysis.panel.joint import Indices, connected_parts, weighted_means
from analysis.series import Floats

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Sums:
    """One value for each sum. The error and the freedom are NaN where too few subjects bear on it."""

    value: Floats
    error: Floats
    freedom: Floats
    subjects: Indices
    """How many bear on it, if only through the biases."""

    @property
    def ci(self) -> Floats:
        from scipy.special import stdtrit

        widths: Floats = stdtrit(self.freedom, 0.975) * self.error
        return widths

    @property
    def p(self) -> Floats:
        """Two-sided, against 0. Where all subjects give just the same sum there is no t, so it is the sign test's."""
        from scipy.special import stdtr

        t = np.abs(self.value) / np.where(self.error > 0, self.error, np.nan)
        unanimous = np.where(self.value == 0, 1.0, 0.5**self.freedom)
        return np.where(self.error == 0, unanimous, 2 * stdtr(self.freedom, -t))


class Qualities:
    """Each video's mean vote, had every subject rated it. The biases average 0 in each connected part of the design."""

    def __init__(self, ballots: Ballots) -> None:
        subject, video, x = ballots.subject, ballots.video, ballots.score
        self._rounding = _ROUNDING * float(np.abs(x).max())
        each, ones = np.bincount(subject), np.ones(len(x))
        self._rows = np.split(np.arange(len(x)), np.cumsum(each)[:-1])
        self._video, self._part = video, connected_parts(subject, video)
        self._sizes = np.bincount(self._part)
        self.part = np.zeros(len(ballots.videos), np.intp)
        """For each video. No subject rated videos of two parts."""
        self.part[video] = self._part[subject]
        self._members = (self.part == np.arange(len(self._sizes))[:, None]).astype(float)
        self._exposure = np.bincount(video, 1 / (each * self._sizes[self._part])[subject])

        information = np.diag(np.bincount(video).astype(float))
        for rows in self._rows:
            information[np.ix_(video[rows], video[rows])] -= 1 / len(rows)
        with threadpool_limits(1, user_api="blas"):  # the matrices are too small for threads to pay
            self._inverse = np.linalg.inv(information + self._members.T @ self._members)  # which fixes each level
            shapes = {video[rows].tobytes(): video[rows] for rows in self._rows}
            self._leverages = {key: self._leverage(own) for key, own in shapes.items()}
        relative = self._inverse @ np.bincount(video, x - weighted_means(x, ones, subject)[subject])
        bias = weighted_means(x - relative[video], ones, subject)
        level = weighted_means(bias, np.ones(len(bias)), self._part)
        self.quality: Floats = relative + level[self.part]
        self._bias = bias - level[self._part]
        self._residual = x - self.quality[video] - self._bias[subject]
        self._spare = len(x) - len(self.quality) - len(bias) + len(self._sizes)
        self._noise = float(self._residual @ self._residual) / self._spare if self._spare else np.nan

    def sums(self, weights: Floats) -> Sums:
        """`weights` has a row for each video and a column for each sum."""
        levels = self._members @ weights
        levels[np.abs(levels) < _ROUNDING] = 0
        biases = np.bincount(self._part, self._bias**2) / np.maximum(self._sizes - 1, 1)
        variance, expected, unsteadiness = np.zeros((3, weights.shape[1]))
        subjects = np.zeros(weights.shape[1], np.intp)
        with threadpool_limits(1, user_api="blas"):
            solved = self._inverse @ (weights - self._exposure[:, None] * levels[self.part])
            for rows, part, bias in zip(self._rows, self._part, self._bias, strict=True):
                own, size = self._video[rows], self._sizes[part]
                directions, free = self._leverages[own.tobytes()]
                say = directions.T @ (solved[own] - solved[own].mean(axis=0))
                stretch = np.where(free > _ROUNDING, 1 / np.maximum(free, _ROUNDING), 0)
                level = levels[part] / size
                # One subject's bias cannot be told from the quality of what nobody else rated.
                lone = size / (size - 1) if size > 1 else np.where(level == 0, 0, np.nan)
                pull = (np.sqrt(stretch) * (directions.T @ self._residual[rows])) @ say + level * bias * np.sqrt(lone)
                # A vote that alone decides a quality leaves no residual, so it gets the panel's noise.
                unseen = (stretch == 0) @ say**2
                variance += pull**2 + np.where(unseen > _ROUNDING**2, self._noise * unseen, 0)
                noise, between = np.nan_to_num(self._noise) + self._rounding**2, level**2 * biases[part]
                between += (level * self._rounding) ** 2
                share = noise * (say**2).sum(axis=0) + between
                expected += share
                unsteadiness += share * (noise * np.maximum(stretch, 1) @ say**2 + between * lone)
                subjects += (np.abs(say).max(axis=0) > _ROUNDING) | (level != 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            freedom = np.where(subjects > 1, np.maximum(expected**2 / unsteadiness, 1), np.nan)
        value, error = self.quality @ weights, np.where(np.isnan(freedom), np.nan, np.sqrt(variance))
        value[np.abs(value) <= self._rounding], error[error <= self._rounding] = 0, 0
        return Sums(value, error, freedom, subjects)

    def _leverage(self, videos: Indices) -> tuple[Floats, Floats]:
        """The directions in one subject's votes, and the share of each that the fit leaves in the residuals."""
        block = self._inverse[np.ix_(videos, videos)]
        block = block - block.mean(axis=0)
        taken, directions = np.linalg.eigh(block - block.mean(axis=1, keepdims=True))
        return directions, 1 - taken


def holm(p: Floats) -> Floats:
    """Adjusted for all the tests that have a `p`."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted

"""Five laws of common sense, tried on a model far outside any data: an optimiser finds whatever it gets wrong."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from analysis.model.hammerstein_wiener import Model
from analysis.model.input_scales import known_metric
from analysis.model.stalls import STALL
from analysis.series import Floats

Ranges = Mapping[str, tuple[float, float]]
_LEVELS = (0.0, 1 / 3, 2 / 3, 1.0)
_LEAD, _SETTLED, _LONG = 30, 120, 1800
_STALLS = (0, 0.25, 0.5, 1, 2, 3, 5, 10, 20, 40, 120, 300)
_FLICKERS = (1, 2, 4, 10, 30)


class _Probe:
    """The model on a scale of quality from 0, the worst of the data, to 1. Its ratings rise with that."""

    def __init__(self, model: Model, ranges: Ranges) -> None:
        self._model, self._ends = model, {}
        self._sign = -1.0 if model.of_impairment else 1.0
        for stage in model.quality_stages:
            if stage.name != STALL:
                ends, metric = ranges.get(stage.name, (0.0, 100.0)), known_metric(stage.name)
                rises = metric.direction > 0 if metric else np.diff(stage.apply(np.array(ends)))[0] >= 0
                self._ends[stage.name] = ends if rises else ends[::-1]
        if self._ends and self.steady(1.0) < self.steady(0.0) and not model.stalls:
            self._sign = -self._sign  # the paper's model holds that in its curves
        self.span = self.steady(1.0) - self.steady(0.0) or self.steady(1.0) - self.frozen(1.0, _LEAD)

    def __call__(self, quality: Floats, stall: Floats | None = None) -> Floats:
        inputs = {name: worst + quality * (best - worst) for name, (worst, best) in self._ends.items()}
        return self._sign * self._model.predict(inputs | {STALL: np.zeros(len(quality)) if stall is None else stall})

    def steady(self, level: float, seconds: int = _SETTLED) -> float:
        return float(self(np.full(seconds, level))[-1])

    def frozen(self, level: float, lead: int, seconds: int = _SETTLED) -> float:
        return float(self(np.full(lead + seconds, level), np.repeat([0.0, 1.0], [lead, seconds]))[-1])


def _better_quality(rate: _Probe) -> Iterator[float]:
    for (low, high), second in product(combinations(_LEVELS, 2), (0, _LEAD)):
        for around in (low, high):
            worse, better = np.full((2, second + _SETTLED), around)
            worse[second], better[second] = low, high
            yield float((rate(worse) - rate(better)).max())


def _longer_stall(rate: _Probe) -> Iterator[float]:
    for level, lead in product((0.0, 0.5, 1.0), (0, _LEAD)):
        after = []
        for length in _STALLS if lead else _STALLS[:1] + _STALLS[3:]:  # a part of a second would play the rest
            end = lead + int(np.ceil(length))
            stall = np.clip(np.arange(end + 60) + 1 - (end - length), 0, 1) * (np.arange(end + 60) < end)
            after.append(rate(np.full(len(stall), level), stall)[end:])
        yield float((after - np.minimum.accumulate(after)).max())


def _flicker(rate: _Probe) -> Iterator[float]:
    for low, high in combinations(_LEVELS, 2):
        allowed = max(rate.steady((low + high) / 2, 200), (rate.steady(low, 200) + rate.steady(high, 200)) / 2)
        for seconds in _FLICKERS:
            yield float(rate(np.resize(np.repeat([high, low], seconds), 240))[120:].mean()) - allowed


def _settling(rate: _Probe) -> Iterator[float]:
    for level in (0.0, 0.5, 1.0):
        ratings = rate(np.full(_LONG, level))
        yield abs(float(ratings[_SETTLED - 1] - ratings[-1]))


def _frozen(rate: _Probe) -> Iterator[float]:
    for level, lead in product((0.0, 1.0), (0, _LEAD)):
        yield rate.frozen(level, lead) - rate.steady(0.0)


@dataclass(frozen=True)
class Law:
    name: str
    statement: str
    tolerance: float
    """As a share of the span: the steady rating at the data's best quality, less that at its worst."""
    excesses: Callable[[_Probe], Iterator[float]]
    about_stalls: bool = False


LAWS = (
    Law("quality", "better quality in one second lowers no later rating", 0.01, _better_quality),
    Law("stall", "a longer stall never raises the rating at the same time after its end", 0.01, _longer_stall, True),
    Law("flicker", "flicker between two qualities does not pay", 0.03, _flicker),
    Law("settling", "the rating of a steady input is the same after 2 minutes as after 30", 0.03, _settling),
    Law("freeze", "two minutes of stall end no higher than playing at the worst quality", 0.02, _frozen, True),
)


@dataclass(frozen=True)
class Verdict:
    law: Law
    excess: float
    """The worst breach that was found, as a share of the span."""

    @property
    def broken(self) -> bool:
        return self.excess > self.law.tolerance


def try_laws(model: Model, ranges: Ranges) -> list[Verdict]:
    """Those that apply. A model of stalls alone has no span, so the depth of a long stall stands for it."""
    probe = _Probe(model, ranges)
    laws = [law for law in LAWS if STALL in model.inputs or not law.about_stalls]
    return [Verdict(law, max(0.0, *law.excesses(probe)) / max(abs(probe.span), 1e-9)) for law in laws]

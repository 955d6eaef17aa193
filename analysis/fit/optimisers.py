"""How each kind of model is fitted: by BFGS, or by the paper's gradient descent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize

from analysis.fit.objective import Loss, Objective, Parts, log_error, smoothed_outage, squared_error
from analysis.fit.options import FitOptions
from analysis.fit.training_set import TrainingSet
from analysis.model.filtering import from_reflections, root_radius
from analysis.model.hammerstein_wiener import Model
from analysis.series import Floats

Tick = Callable[[float], None]
"""Called often, with the share of the work that is done."""
Cost = Callable[[Floats, Loss], tuple[float, Floats]]
"""From parameters and a loss, to its value there and its gradient."""

NU_SCHEDULE = tuple(nu for step in range(30) if (nu := 0.8 * 1.2**step) < 20)


@dataclass(frozen=True)
class Freedom:
    tau: float
    """The bound on τ, in seconds."""
    fits_start: bool


PLAIN, FLEXIBLE = Freedom(20.0, fits_start=False), Freedom(300.0, fits_start=True)
"""Left free, a root drifts to the unit circle for little gain. So freedom has to be earned."""
_WORTH_FLEXIBLE = 0.85  # the share of the plain fit's squared error that the flexible one must get below
_OUTAGE_WEIGHT = 2.0  # against ln(RMSE): a point of outage is worth 2% of RMSE
FIRST_ITERATIONS, _ITERATIONS_PER_NU = 200, 15

_PAPER_ARMIJO, _PAPER_SHRINK, _PAPER_TOLERANCE = 0.1, 0.7, 1e-5
_PAPER_RADIUS = 0.9999  # "below 1", with room for rounding
_PAPER_MOST_STEPS = 5000


def fit_paper_model(data: TrainingSet, options: FitOptions, order: int, tick: Tick) -> Model:
    objective = Objective(data, order, options.linear_output)
    plain, flexible = StableSearch(objective, PLAIN), StableSearch(objective, FLEXIBLE)
    if options.optimiser == "paper":

        def without_start(theta: Floats, loss: Loss) -> tuple[float, Floats]:
            if root_radius(objective.parts(theta).f) >= _PAPER_RADIUS:
                return math.inf, theta
            value, gradient = objective(theta, loss)
            objective.parts(gradient).start[:] = 0.0  # the paper's model has no such parameters
            return value, gradient

        return objective.model(descend(without_start, plain.theta(), data.ci, tick))
    plain.minimise(log_error, FIRST_ITERATIONS, partial(tick, 0.0))
    flexible.minimise(log_error, FIRST_ITERATIONS, partial(tick, 0.25))
    plain_error, flexible_error = (objective(search.theta(), squared_error)[0] for search in (plain, flexible))
    search = flexible if flexible_error < _WORTH_FLEXIBLE * plain_error else plain
    reduce_outage(
        search, data.ci, log_error, NU_SCHEDULE[2::3], tick
    )  # BFGS ends at the same place with a third of them
    return objective.model(search.theta())


def reduce_outage(search: "Search", ci: Floats | None, anchor: Loss, schedule: Sequence[float], tick: Tick) -> None:
    if ci is not None:
        for step, nu in enumerate(schedule):
            loss = _anchored(smoothed_outage(ci, nu), anchor)
            search.minimise(loss, _ITERATIONS_PER_NU, partial(tick, 0.5 + 0.5 * step / len(schedule)))


def descend(cost: Cost, theta: Floats, ci: Floats | None, tick: Tick) -> Floats:
    """The paper's Algorithms 1 and 2: steepest descent for each ν, with a step ω that only ever shrinks."""
    losses = [squared_error] if ci is None else [smoothed_outage(ci, nu) for nu in NU_SCHEDULE]
    omega = 1.0
    for stage, loss in enumerate(losses):
        value, gradient = cost(theta, loss)
        for _ in range(_PAPER_MOST_STEPS):
            tick(stage / len(losses))
            while True:
                trial = theta - omega * gradient
                trial_value, trial_gradient = cost(trial, loss)
                if trial_value <= value - _PAPER_ARMIJO * omega * (gradient @ gradient):
                    break
                omega *= _PAPER_SHRINK
            gained, theta, value, gradient = value - trial_value, trial, trial_value, trial_gradient
            if gained < _PAPER_TOLERANCE:
                break
    return theta


class Search:
    """BFGS in coordinates φ, which a ridge pulls towards where they began."""

    def __init__(self, cost: Cost, origin: Floats, stiffness: Floats) -> None:
        self._cost, self._origin, self._stiffness = cost, origin, stiffness
        self.phi = origin.copy()
        self._inverse_hessian = np.eye(len(origin))

    def cost(self, phi: Floats, loss: Loss) -> tuple[float, Floats]:
        """The loss plus the ridge, and its gradient by φ."""
        value, gradient = self._cost(phi, loss)
        pull = self._stiffness * (phi - self._origin)
        value += 0.5 * float(pull @ (phi - self._origin))
        return (value, gradient + pull) if math.isfinite(value) else (math.inf, pull)

    def minimise(self, loss: Loss, iterations: int, tick: Callable[[], None]) -> None:
        """Go on from where the last call stopped, with the curvature that it learnt."""
        options = {"maxiter": iterations, "gtol": 1e-4, "hess_inv0": self._inverse_hessian}
        with np.errstate(all="ignore"):  # the line search may try a wild step, and then steps back
            found = minimize(self.cost, self.phi, (loss,), "BFGS", jac=True, options=options, callback=lambda _: tick())
        if math.isfinite(found.fun):
            self.phi = found.x
        symmetric = (found.hess_inv + found.hess_inv.T) / 2
        if np.isfinite(symmetric).all() and np.linalg.eigvalsh(symmetric)[0] > 1e-9:
            self._inverse_hessian = symmetric


class StableSearch(Search):
    """A search in which every filter is stable, with its τ below a bound.

    φ is laid out as θ is. In place of f it holds artanh of the reflection coefficients, and in place of b the taps
    that sum to the filter's gain.
    """

    def __init__(self, objective: Objective, freedom: Freedom) -> None:
        self._objective, self._freedom, self._radius = objective, freedom, math.exp(-3.0 / freedom.tau)
        super().__init__(self._loss, *objective.prior(self._radius))

    def theta(self) -> Floats:
        return self._unfold(self.phi)[0]

    def _loss(self, phi: Floats, loss: Loss) -> tuple[float, Floats]:
        theta, backwards = self._unfold(phi)
        value, gradient = self._objective(theta, loss)
        by = self._objective.parts(gradient)
        backwards(by)
        by.start[:] *= self._freedom.fits_start
        return value, gradient

    def _unfold(self, phi: Floats) -> tuple[Floats, Callable[[Parts], None]]:
        """θ, and what turns a gradient by θ into one by φ."""
        theta = phi.copy()
        parts = self._objective.parts(theta)
        k, shares = np.tanh(parts.f), parts.b.copy()
        parts.f[:], by_reflections = from_reflections(k, self._radius)
        leak = 1.0 - parts.f.sum()
        parts.b[:] *= leak

        def backwards(by: Parts) -> None:
            by.f[:] = by_reflections(by.f - by.b @ shares) * (1.0 - k**2)
            by.b[:] *= leak

        return theta, backwards


def _anchored(outage: Loss, anchor: Loss) -> Loss:
    """Alone, the outage rate at a high ν chases the few seconds at the band's edge, and predicts new videos worse."""

    def loss(error: Floats) -> tuple[float, Floats]:
        (rate, by_rate), (size, by_size) = outage(error), anchor(error)
        return _OUTAGE_WEIGHT * rate + size, _OUTAGE_WEIGHT * by_rate + by_size

    return loss

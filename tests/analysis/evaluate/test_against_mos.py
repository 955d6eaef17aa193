import numpy as np
import pytest
from scipy import optimize, stats

from analysis.evaluate.against_mos import against_mos


def logistic(x, low, high, middle, width):
    return low + (high - low) / (1 + np.exp(-(x - middle) / width))


@pytest.mark.parametrize("unit", [1, -1e-3])
def test_the_figures_are_those_of_a_four_parameter_logistic(unit):
    random = np.random.default_rng(0)
    x = random.uniform(20, 50, 40)
    mos = logistic(x, 1, 5, 38, 3) + random.normal(0, 0.3, 40)
    fitted = logistic(x, *optimize.curve_fit(logistic, x, mos, [1, 5, 38, 3])[0])
    found = against_mos(np.append(x * unit, np.nan), np.append(mos, 3), np.full(41, 0.2))
    pearson, error = stats.pearsonr(fitted, mos), np.abs(fitted - mos)
    assert (found.plcc, found.plcc_low, found.plcc_high) == pytest.approx(
        (pearson.statistic, *pearson.confidence_interval()), abs=1e-4
    )
    assert (found.videos, found.srocc) == pytest.approx((40, stats.spearmanr(x * unit, mos).statistic))
    expected = [np.sqrt(np.sum(part**2) / 36) for part in (error, np.maximum(error - 0.2, 0))]
    assert [found.rmse, found.rmse_star] == pytest.approx(expected, abs=1e-4)


def test_few_videos_get_a_line_and_fewer_nothing():
    x, mos, ci = np.arange(5.0), np.array([1, 3, 2, 5, 4.0]), np.full(5, np.nan)
    found = against_mos(x, mos, ci)
    assert (found.plcc, found.rmse, found.mapping.parameters) == pytest.approx((0.8, 1.2**0.5, 2))
    assert np.isnan(found.rmse_star) and against_mos(x[:3], mos[:3], ci[:3]) is against_mos(0 * x, mos, ci) is None

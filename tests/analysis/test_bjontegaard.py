import numpy as np
import pytest

from analysis.bjontegaard import Curve, bd_rate
from analysis.errors import DataError

ANCHOR = Curve("A", [100, 200, 400, 800], [40, 50, 60, 70])


def test_the_mean_is_of_the_logarithm_and_only_where_both_curves_reach():
    """B needs 2 ** ((40 - q) / 20) of A's bitrate, which over 50 to 70 is a half in the geometric mean."""
    qualities = np.array([90, 50, 56, 75])
    found = bd_rate(ANCHOR, Curve("B", 100 * 2 ** ((qualities - 40) / 20), qualities))
    assert found == pytest.approx((-50, 50, 70))


def test_a_bent_curve_is_interpolated_by_monotone_cubics():
    """The value is that of the `bjontegaard` package, with method="pchip"."""
    bent = Curve("B", [90, 130, 400, 1500], [38, 55, 66, 69])
    assert bd_rate(ANCHOR, bent).percent == pytest.approx(-40.5122, abs=1e-4)


@pytest.mark.parametrize(
    ("qualities", "reason"),
    [
        ([40, 50, 60], "B has only 3 of the 4"),
        ([40, 61, 60, 70], "B does not always rise"),
        ([40, 50, 60, np.nan], "B does not always rise"),
        ([70, 72, 74, 76], "do not overlap"),
        ([69, 72, 74, 76], "hardly overlap"),
    ],
)
def test_a_doubtful_number_is_not_given(qualities, reason):
    with pytest.raises(DataError, match=reason):
        bd_rate(ANCHOR, Curve("B", ANCHOR.bitrates[: len(qualities)], qualities))

import pytest

from studyapp.dataset import load_dataset
from studyapp.report.credits import credit_for
from tests.studyapp.report.panels import made_series


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("live-http/tvsq.csv", "HTTP-based"),
        ("live-http/SSCQE_result.mat", "HTTP-based"),
        ("live-stall-ii/ratings.csv", "Stall"),
    ],
)
def test_live_is_credited_for_any_one_of_its_videos(shared, file, name):
    series = load_dataset(shared / "data" / file).series
    assert name in credit_for(series).database
    for one in series:
        mixed = credit_for([one, *made_series()])
        assert name in mixed.sentence and "Bampis et al. (2017, 2018)" in mixed.short and not mixed.database


def test_other_data_has_only_the_analysts_credit():
    assert not credit_for(made_series()).sentence
    assert credit_for(made_series(), "Rated in our lab.").sentence == "Rated in our lab."

import pytest
from matplotlib.image import imread

from studyapp.datasets.dataset import load_dataset
from studyapp.report.credits import credit_for
from tests.studyapp.report.panels import made_series
from tests.support.commands import studyapp


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("live-http/tvsq.csv", "HTTP-based"),
        ("live-http/SSCQE_result.mat", "HTTP-based"),
        ("live-stall-ii/ratings.csv", "Stall"),
        ("live-stall-ii/all-videos.csv", "Stall"),
        ("live-nflx-ii/mat", "NFLX"),
    ],
)
def test_live_is_credited_for_any_one_of_its_videos(shared, file, name):
    series = load_dataset(shared / "data" / file).series
    assert name in credit_for(series).database
    for one in series[:15]:
        mixed = credit_for([one, *made_series()])
        assert name in mixed.sentence and "Bampis" in mixed.short and not mixed.database
        assert ("Chen" in mixed.sentence + mixed.short) == (name == "HTTP-based")


def test_other_data_has_only_the_analysts_credit():
    assert not credit_for(made_series()).sentence
    assert credit_for(made_series(), "Rated in our lab.").sentence == "Rated in our lab."


def test_the_credit_reaches_the_page_and_the_figures(shared, tmp_path):
    rows = (shared / "data/live-stall-ii/tvsq.csv").read_text().splitlines()[:31]
    (tmp_path / "mine.csv").write_text("\n".join(rows))
    studyapp("analyze", tmp_path / "mine.csv", "-o", tmp_path / "out", "--credit", "Cut short by us.")
    page = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert "<h1>LIVE Mobile Stall Video Database II</h1>" in page
    assert "Bampis et al. (2017, 2018). Cut short by us." in page and "IEEE Signal Processing Letters" in page
    assert imread(tmp_path / "out/figures/measured-1.png")[-25:, -500:, :3].min() < 0.5  # ink in the foot

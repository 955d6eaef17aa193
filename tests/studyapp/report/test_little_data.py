"""With too little data for a section, the report says what is lacking and still gives the rest."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from assets.progress import no_progress, no_warning
from studyapp.modelling.fitting import FitRequest
from studyapp.report.document import Lacking
from studyapp.report.findings import find
from studyapp.report.page import compose, render
from studyapp.report.sections import accuracy as accuracy_section
from tests.studyapp.report.panels import made_series, rated_study, read_rows, tvsq_table, write_rows
from tests.support.commands import studyapp

pytestmark = pytest.mark.filterwarnings("error")


def composed(source, skip=None):
    """The document, what it says is lacking, and its tables' names. No figure fails, and no NaN is on the page."""
    document = compose(find(source, FitRequest(order=1, skip=skip), 1, no_progress, no_warning))
    for plot in document.plots:
        plot.draw(Figure(layout="constrained"))
    page = render(document, dict.fromkeys((plot.name for plot in document.plots), ""))
    assert not re.search(r"\b(nan|inf|None)\b|–%", page)
    lacking = " ".join(b.text for section in document.sections for b in section.blocks if isinstance(b, Lacking))
    return document, lacking, {table.name for table in document.tables}


def test_one_group_is_held_out_by_video(tmp_path):
    document, lacking, tables = composed(tvsq_table(tmp_path / "t.csv", made_series(1, 2)))
    assert "held-out videos" in document.headline and "only one group" in " ".join(document.remarks)
    assert "each subject’s scores" in lacking and "needs one besides stsq" in lacking and "needs 3 videos" in lacking
    assert {"scores", "baselines", "variants", "system", "order"} < tables


def test_one_video_is_not_passed_off_as_held_out(tmp_path):
    document, lacking, _ = composed(tvsq_table(tmp_path / "t.csv", made_series(1, 1)))
    assert "too little data for a held-out result" in document.headline and "needs at least two videos" in lacking
    assert all(tile.label.endswith("fitted") for tile in document.tiles)


@pytest.mark.parametrize("ci", [None, 0.0])
def test_without_ci_there_is_no_outage_rate(tmp_path, ci):
    document, lacking, _ = composed(tvsq_table(tmp_path / "t.csv", made_series(2, 1, ci=ci)))
    assert "root-mean-square error" in document.headline and "least squares" in " ".join(document.remarks)
    assert "An outage rate needs the interval" in lacking


def test_one_subject(tmp_path):
    rated_study(tmp_path, ["s1"], videos=("a", "b"))
    document, lacking, tables = composed(tmp_path)
    assert "two or more subjects" in lacking and "needs 4 subjects" in lacking
    assert {"subjects", "scores"} < tables and not document.simulated


def test_short_videos_skip_less(tmp_path):
    rated_study(tmp_path, ["s1", "s2", "s3", "s4"], seconds=8, source="simulated")
    document, lacking, tables = composed(tmp_path)
    assert "more, or longer, videos" in lacking and {"scores", "reliability"} < tables
    assert "no evidence of what people see" in document.simulated


def test_a_skip_past_the_end_leaves_the_measurements(tmp_path):
    rated_study(tmp_path, ["s1", "s2"], seconds=8)
    document, lacking, _ = composed(tmp_path, skip=9)
    assert "No video has TVSQ after second 9" in document.headline and "No rating lies after second 9" in lacking
    assert [plot.name for plot in document.plots] == ["measured-1"]


def test_constant_tvsq_and_a_video_without_inputs(tmp_path):
    series = [replace(one, tvsq=np.full(40, 50.0)) for one in made_series(3, 1, ci=None)]
    series[2].inputs["stsq"][:] = np.nan
    document, _, _ = composed(tvsq_table(tmp_path / "t.csv", series))
    assert "A correlation is undefined" in document.headline
    assert [plot.caption[-4:] for plot in document.plots if plot.name == "measured-1"] == [" v2."]


def test_too_many_videos_to_plot(tmp_path, monkeypatch):
    monkeypatch.setattr(accuracy_section, "MAX_PLOTTED_VIDEOS", 2)
    document, lacking, _ = composed(tvsq_table(tmp_path / "t.csv", made_series(), inputs=()))
    assert document.plots[0].caption.endswith("v0, v1.") and "Only the first 2 videos" in lacking


def test_ratings_alone_that_all_agree(tmp_path):
    rows = [(f"s{n}", "a", second, second % 7) for n in range(5) for second in range(1, 31)]
    table = write_rows(tmp_path / "ratings.csv", ["subject", "video", "second", "score"], rows)
    result = studyapp("analyze", table, "-o", tmp_path / "out")
    assert "Ratings alone give nothing to predict from" in result.stdout and not (tmp_path / "out/model.json").exists()
    subjects = read_rows(tmp_path / "out/tables/subjects.csv")
    assert [(float(row["agreement"]), row["flags"]) for row in subjects] == [(1, "")] * 5

import html
import json

import numpy as np
import pytest
from scipy import stats

from sessions.erasure import erase
from sessions.ratings import read_ratings
from sessions.store import Store
from studyapp.demo.rehearsal import rehearse
from studyapp.report import page
from tests.support.commands import studyapp
from tests.support.crossed import crossed_study


@pytest.fixture
def undrawn(monkeypatch):
    def touch(plot, folder, *_):
        folder.mkdir(exist_ok=True)
        (png := folder / f"{plot.name}.png").touch()
        return png

    monkeypatch.setattr(page, "save_plot", touch)
    monkeypatch.setattr("studyapp.report.analyze._FIRST_STAGE_S", 1e9)


def report_of(source, folder, *options):
    summary = json.loads(studyapp("analyze", source, "-o", folder / "report", "--json", *options).stdout)
    return summary, html.unescape((folder / "report/index.html").read_text(encoding="utf-8"))


def table_of(folder, scores, conditions):
    """`scores` has shape (subjects, sources, conditions)."""
    rows = [f"s{s},v{c}{k},c{c},{conditions[k]},{x}" for (s, c, k), x in np.ndenumerate(scores)]
    (folder / "votes.csv").write_text("\n".join(["subject,video,source,condition,score", *rows]))
    return folder / "votes.csv"


def test_a_table_of_votes_is_compared_with_and_without_an_inverted_voter(tmp_path, undrawn):
    scores = np.clip(np.random.default_rng(1).normal([1.5, 4.5, 3], 0.5, (12, 6, 3)).round(), 1, 5)
    scores[0] = 6 - scores[0]
    summary, text = report_of(table_of(tmp_path, scores, "abc"), tmp_path)
    assert summary["headline"].startswith(
        f"“b” is the best of the 3 conditions, with a MOS of {scores[..., 1].mean():.2f}"
    )
    pair, lead = summary["tables"]["pairs"][0], scores[..., 1] - scores[..., 2]
    assert (pair["first"], pair["second"]) == ("b", "c")
    assert pair["ci"] == pytest.approx(stats.t.ppf(0.975, 11) * stats.sem(lead.mean(axis=1)))
    assert (pair["lowest"], pair["highest"]) == pytest.approx((lead.mean(axis=0).min(), lead.mean(axis=0).max()))
    assert summary["tables"]["screened-conditions"][0]["mos_without_agreement"] == pytest.approx(
        scores[1:, :, 1].mean()
    )
    assert "Flagged by agreement, and still included: s0." in text
    widest = (scores[..., 1] - scores[..., 0]).mean(axis=1).std(ddof=1)
    by_normal = (2.8016 * widest / 0.1) ** 2
    assert summary["tables"]["power"][0]["one_pair_noisiest"] == pytest.approx(by_normal + 2, abs=1.5)


def test_metrics_beside_the_votes_are_set_against_the_mos(tmp_path, undrawn):
    rows = [f"v{n},test,{20 + 5 * n},{9 - n},{n},{n}" for n in range(1, 6)]
    lines = ["video,role,PSNR,blur2,s1,s2", *rows, "clean,reference,inf,0,5,4"]
    (path := tmp_path / "wide.csv").write_text("\n".join(lines))
    summary = report_of(path, tmp_path, "--input", "psnr,blur2")[0]
    found = {row["metric"]: (row["videos"], row["srocc"]) for row in summary["tables"]["metrics"]}
    assert found == {"psnr": (5, pytest.approx(1)), "blur2": (5, pytest.approx(-1))}
    assert len(summary["tables"]["screening"]) == 2
    assert "gives no vmaf" in studyapp("analyze", path, "-o", tmp_path / "report", "--input", "vmaf", status=2).stderr
    path.write_text("subject,video,score,vmaf\nann,x,1,30\nbob,x,2,31\n")
    assert "line 3: 'x' has a second value of vmaf" in report_of(path, tmp_path)[0]["notes"][0]


def test_no_winner_is_named_without_evidence(tmp_path, undrawn):
    scores = np.array([[[3, 4]], [[4, 3]], [[3, 4]]])
    assert "is not shown to be better than “a”" in report_of(table_of(tmp_path, scores, "ab"), tmp_path)[0]["headline"]
    assert "too few votes to test" in report_of(table_of(tmp_path, scores[:1], "ab"), tmp_path)[0]["headline"]


def test_votes_without_conditions_and_a_faulty_vote(tmp_path, undrawn):
    (path := tmp_path / "wide.csv").write_text("video,ann,bob,cy\nx,1,2,3\ny,4,5,3\n")
    assert "from 2.00 ± 2.48 for x to 4.00 ± 2.48 for y" in report_of(path, tmp_path)[0]["headline"]
    assert "on a scale of 0 to 10." in report_of(path, tmp_path, "--scale", "0-10")[1]
    path.write_text("subject,video,score\nann,x,1\nann,x,2\n")
    assert "duplicate" in studyapp("analyze", path, "-o", tmp_path / "report", status=2).stderr


def test_everything_is_exported_from_a_study_of_votes(tmp_path):
    rehearse(crossed_study(tmp_path / "study", 'method = "dcr"\nlanguage = "de"'), tmp_path / "copy", 6)
    erase(Store(tmp_path / "copy"), "simulated06")
    assert "is left out" not in studyapp("export", tmp_path / "copy", "everything", "-o", tmp_path / "out").stderr
    (path,) = tmp_path.glob("out/*/report/index.html")
    text = path.read_text(encoding="utf-8")
    for words in (
        "Simulated ratings. “high”",
        "degradation category rating (DCR)",
        "source2 (SI 41.0, TI 11.0)",
        "r300 (1280 × 720, 300 kbit/s)",
        "long (r2400 for 10 s, then stall for 4 s, then r2400 for 20 s)",
        "1 withdrawal or other erasure",
        'id="table-metrics"',
        "people would see the videos in a shuffled order, at 30 frames a second, without sound, after unanalysed",
        "were in German. The labels are a model-made translation of Very annoying, Annoying",
    ):
        assert words in text


@pytest.mark.parametrize("overall", [False, True])
def test_a_continuous_study_begins_with_its_conditions(tmp_path, undrawn, overall):
    study = crossed_study(tmp_path / "study", f"overall_score = {str(overall).lower()}", sources=1)
    rehearse(study, tmp_path / "copy", 5)
    summary, text = report_of(tmp_path / "copy", tmp_path, "--model", "paper", "--input", "stsq", "--order", 1)
    trials = read_ratings(Store(tmp_path / "copy"), "source1-long")
    (row,) = (row for row in summary["tables"]["conditions"] if row["condition"] == "long")
    assert row["mos"] == pytest.approx(np.mean([t.overall_score if overall else x.mean() for t, x in trials]))
    mean, stalls = np.mean([x for _, x in trials], axis=0), summary["tables"]["measured-stalls"]
    assert [row["length_s"] for row in stalls] == [1, 4]
    assert stalls[1]["drop"] == pytest.approx(mean[8:10].mean() - mean[10:19].min())
    opening = text[: text.index("<section")]
    assert f"of 4\xa0s by {stalls[1]['drop']:.1f}" in opening and "“Panel”" not in opening
    assert "and the reference" in opening and "Highest test MOS" in opening
    assert f"BT.500), run on the {'overall scores' if overall else 'means of the traces'}, flags" in text
    places = [
        text.index(f'<section id="{name}">') for name in ("conditions", "over-time", "screening", "metrics", "data")
    ]
    assert places == sorted(places)

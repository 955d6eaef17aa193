import numpy as np
import pytest

from sessions.store import Store
from sessions.trials import list_trials
from tests.studyapp.datasets.test_votes import HEADER, LONG, VIDEOS, WIDE, rows
from tests.support.commands import studyapp
from tests.support.tables import write_lines


def voting_study(folder, method="acr"):
    folder.mkdir()
    write_lines(folder / "videos.csv", "file,source,condition,role", *(row.replace(",", ".mp4,", 1) for row in VIDEOS))
    plan = ['name = "t"', f'method = "{method}"', "[[session]]", 'name = "one"', 'videos = "videos.csv"']
    return write_lines(folder / "study.toml", *plan).parent


@pytest.fixture
def table(tmp_path):
    marked = [f"{row},{int(row.startswith('s3'))}" for row in LONG[1:]]
    return write_lines(tmp_path / "votes.csv", f"{HEADER},simulated", *marked)


@pytest.fixture
def study(tmp_path, table):
    folder = voting_study(tmp_path / "study")
    assert "Imported 11 trials, with 3 new subjects." in studyapp("import", folder, table).stdout
    return folder


@pytest.mark.parametrize(("kind", "name"), [("votes", "e.csv"), ("votes-wide", "e.xlsx"), ("sureal", "e.json")])
def test_votes_come_back_from_each_export(study, table, tmp_path, kind, name):
    studyapp("export", study, kind, "-o", tmp_path / name)
    assert rows(study) == rows(table) == rows(tmp_path / name)
    assert "had 11 trials already" in studyapp("import", study, tmp_path / name).stdout
    studyapp("import", other := voting_study(tmp_path / "other"), tmp_path / name)
    assert studyapp("export", other, "votes").stdout == studyapp("export", study, "votes").stdout
    assert {(t.method, t.vote_scale, t.subject, t.source) for t in list_trials(Store(other)) if t.subject > "s1"} == {
        ("acr", (1, 5), "s2", "imported"),
        ("acr", (1, 5), "s3", "simulated"),
    }
    assert "1 of 3 subjects are simulated" in studyapp("mos", other).stderr


def test_sureal_finds_each_sources_reference(study, tmp_path):
    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import DmosModel
    from sureal.tools.misc import import_json_file

    studyapp("export", study, "sureal", "-o", tmp_path / "d.json")
    with np.errstate(all="ignore"):
        found = DmosModel(RawDatasetReader(import_json_file(str(tmp_path / "d.json")))).run_modeling()
    assert found["quality_scores"] == pytest.approx([5, 5 + 8 / 3 - 4.5, 5, 2])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("s4,a1,a,low,test,50", "outside the scale of 1 to 5"),
        ("s4,a1,b,low,test,3", "two sources"),
        ("s1,a1,a,low,test,4", "3, not 4"),
    ],
)
def test_a_faulty_vote_stops_the_whole_import(study, tmp_path, row, message):
    path = write_lines(tmp_path / "more.csv", HEADER, "s5,b1,b,low,test,2", row)
    assert message in studyapp("import", study, path, status=2).stderr
    assert len(list_trials(Store(study))) == 11


def test_a_continuous_study_takes_votes_as_the_overall_scores_of_its_ratings(tmp_path):
    folder = voting_study(tmp_path / "study", "sscqe")
    wide = write_lines(tmp_path / "w.csv", "video,source,condition,role,s1,s2,s3", *WIDE)
    assert 'set method = "acr"' in studyapp("import", folder, wide, status=2).stderr
    studyapp("import", folder, write_lines(tmp_path / "r.csv", f"{HEADER},second", *(f"{r}0,1" for r in LONG)), wide)
    assert rows(folder, "--by", "condition") == rows(wide, "--by", "condition")

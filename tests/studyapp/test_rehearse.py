from collections import Counter

import pytest

from sessions.store import Store
from sessions.subjects import list_subjects
from sessions.trials import list_trials
from tests.support.commands import studyapp
from tests.support.crossed import crossed_study


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("method", ["sscqe", "acr", "dcr"])
def test_a_rehearsal_fills_a_copy_with_even_shares_and_leaves_the_study(tmp_path, method):
    study = crossed_study(tmp_path / "study", f'method = "{method}"\ntests_per_subject = 6')
    (study / "stimuli/source1-high.mp4").write_bytes(b"a video")
    before = files(study)
    studyapp("rehearse", study, "--subjects", 4, "-o", tmp_path / "copy")
    assert files(study) == before
    assert (tmp_path / "copy/stimuli/source1-high.mp4").read_bytes() == b"a video"
    store = Store(tmp_path / "copy")
    assert [one.simulated for one in list_subjects(store)] == [True] * 4
    tests = [trial for trial in list_trials(store) if trial.role == "test"]
    assert set(Counter(trial.subject for trial in tests).values()) == {6}
    assert len({trial.video for trial in tests}) == 12
    assert {(trial.source, trial.by_vote) for trial in tests} == {("simulated", method != "sscqe")}
    assert {trial.overall_score for trial in tests} <= ({None} if method == "sscqe" else {1, 2, 3, 4, 5})


def test_what_a_rehearsal_refuses(tmp_path):
    study = crossed_study(tmp_path / "study")
    assert "within the study" in studyapp("rehearse", study, "-o", study / "copy", status=2).stderr
    assert "is in use" in studyapp("rehearse", study, "-o", tmp_path, status=2).stderr
    assert "0 subjects" in studyapp("rehearse", study, "--subjects", 0, "-o", tmp_path / "copy", status=2).stderr
    (study / "stimuli/build.json").unlink()
    assert "Build the study first" in studyapp("rehearse", study, "-o", tmp_path / "copy", status=2).stderr
    assert list(tmp_path.iterdir()) == [study]


def test_a_rehearsal_is_not_merged_into_the_real_study(tmp_path):
    study = crossed_study(tmp_path / "study", 'method = "acr"', sources=1)
    studyapp("rehearse", study, "--subjects", 1, "-o", tmp_path / "copy")
    assert "is a rehearsal" in studyapp("merge", study, tmp_path / "copy", status=2).stderr
    assert not list_subjects(Store(study))

import json

import numpy as np
import pytest

from sessions import subjects
from sessions.hashes import file_sha256
from sessions.ratings import read_ratings
from sessions.trials import list_trials, rated_videos
from tests.support.commands import studyapp
from tests.support.records import PLAN, dump, make_study, rate
from tests.support.tables import panel_rows, write_csv, write_lines

HEADER = "subject,video,second,score"
OLDER = "Filename,Lower Label,Upper Label,Minimum Value,Midpoint Value,Maximum Value,Number of Steps,Second,Rating"


@pytest.fixture
def store(tmp_path):
    return make_study(tmp_path / "study")


def stored(store):
    return {(t.subject, t.session, t.video, t.role): scores.tolist() for t, scores in read_ratings(store)}


def older(path, step, ratings, video="a.mp4"):
    return write_lines(
        path, OLDER, *(f"{video},bad,good,-100,0,100,9,{n * step},{r}" for n, r in enumerate(ratings, 1))
    )


def newer(path, step, ratings, video="a.mp4"):
    top = ["Time of Rating,01-Feb-2024 10:11:12", f"Multimedia File,{video}", "Lower Label,bad", "Upper Label,good"]
    top += ["Minimum Value,-100", "Maximum Value,100", "Number of Steps,9", "Second,Rating", "%%%%%%,%%%%%%"]
    return write_lines(path, *top, *(f"{n * step},{rating}" for n, rating in enumerate(ratings, 1)))


def test_a_table_gives_the_same_tvsq_in_a_study_and_a_second_import_changes_nothing(store, tmp_path):
    path = write_csv(tmp_path / "r.csv", panel_rows())
    first = json.loads(studyapp("import", store.folder, path, "--json").stdout)
    assert first == {
        "added": 9,
        "already_there": 0,
        "empty": 0,
        "new_subjects": ["007", "NA", "Zoë"],
        "overall_scores": 0,
    }
    assert studyapp("preprocess", store.folder).stdout == studyapp("preprocess", path).stdout
    before = dump(store.folder)
    assert studyapp("import", store.folder, path).stdout == "Imported 0 trials. The study had 9 trials already.\n"
    assert dump(store.folder) == before
    assert not store.backups()


def test_the_plan_gives_sessions_roles_and_spellings(store, tmp_path):
    path = write_lines(tmp_path / "r.csv", HEADER, "s,SOURCE,1,90", "s,a.mp4,1,-4", "s,b,1,NA", "s,extra,1,7")
    said = studyapp("import", store.folder, path).stderr
    assert stored(store) == {
        ("s", "one", "source", "reference"): [90],
        ("s", "one", "a", "test"): [-4],
        ("s", "one", "extra", "test"): [7],
    }
    assert "no score: 1 trial (s on b)" in said
    assert "does not list extra in session one" in said


def test_a_video_of_two_sessions_needs_one_named(tmp_path):
    store = make_study(tmp_path / "study", PLAN + '[[session]]\nname = "two"\ntests = ["a.mp4"]\n')
    path = write_lines(tmp_path / "r.csv", HEADER, "s,a,1,5")
    assert "--session with one of: one, two" in studyapp("import", store.folder, path, status=2).stderr
    assert "no session 'tow'" in studyapp("import", store.folder, path, "--session", "tow", status=2).stderr
    studyapp("import", store.folder, path, "--session", "Two")
    assert stored(store) == {("s", "two", "a", "test"): [5]}


def test_a_twin_of_a_known_id_is_matched_or_queried(store, tmp_path):
    rate(store, "s01", "b")
    said = studyapp("import", store.folder, write_lines(tmp_path / "r.csv", HEADER, "S01 ,a,1,5")).stderr
    assert "'S01' is taken to be 's01'" in said
    assert len(store.backups()) == 1
    path = write_lines(tmp_path / "r.csv", HEADER, "s1,a,1,5")
    assert "'s1' looks like 's01'" in studyapp("import", store.folder, path, status=2).stderr
    assert [subject.id for subject in subjects.list_subjects(store)] == ["s01"]
    studyapp("import", store.folder, path, "--new-subject", "s1")
    assert {subject.id for subject in subjects.list_subjects(store)} == {"s01", "s1"}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, "s01,b,1,5"], "already has other ratings"),
        ([HEADER, "s,a,1,x"], "bad.csv, line 2"),
        ([f"{HEADER},role", "s,source,1,5,test"], "of the study it is reference"),
        ([f"{HEADER},role", "s,other,1,5,reference"], "a second reference"),
        ([f"{HEADER},simulated", "s01,a,1,5,1"], "both real and simulated"),
        (["video,second,tvsq", "a,1,5"], "a TVSQ table"),
        (["Second,Rating", "1,5"], "has no 'Multimedia File'"),
        ([OLDER, "a.mp4,l,u,0,5,10,9,1,11"], "line 2: the rating is outside the scale, 0 to 10"),
        ([OLDER, "a.mp4,l,u,5,5,5,9,1,5"], "below the Maximum Value"),
        ([OLDER, "a.mp4,l,u,0,5,10,9,1,5", "b.mp4,l,u,0,5,10,9,2,5"], "more than one Filename"),
    ],
)
def test_one_bad_file_stores_nothing(store, tmp_path, lines, message):
    rate(store, "s01", "b")
    before = dump(store.folder)
    files = write_lines(tmp_path / "good.csv", HEADER, "new,a,1,5"), write_lines(tmp_path / "bad.csv", *lines)
    assert message in studyapp("import", store.folder, *files, status=2).stderr
    assert dump(store.folder) == before


def test_imported_ratings_are_tied_to_the_video(store, tmp_path):
    (store.folder / "a.mp4").write_bytes(b"first")
    studyapp("import", store.folder, write_lines(tmp_path / "r.csv", HEADER, "s,a,1,5"))
    assert rated_videos(store) == {"a": file_sha256(store.folder, "a.mp4")}
    (store.folder / "a.mp4").write_bytes(b"second")
    path = write_lines(tmp_path / "r.csv", HEADER, "t,a,1,5")
    assert "has changed since it was rated" in studyapp("import", store.folder, path, status=2).stderr


@pytest.mark.parametrize("layout", [older, newer])
@pytest.mark.parametrize(
    ("step", "ratings", "expected"),
    [
        (1, [-100, "NaN", 100], [0, np.nan, 100]),
        (0.25, [0, 20, "NaN", 40, *["NaN"] * 4, -50, -50, -50, -50, 100], [60, np.nan, 25]),
        (1.5, [-100, 100], [0, 50, 100]),
        (4, [20, -20], [60] * 4 + [40] * 4),
        (2, [20], [60, 60]),
    ],
)
def test_carma_bins_become_seconds_from_0_to_100(store, tmp_path, layout, step, ratings, expected):
    studyapp("import", store.folder, layout(tmp_path / "x.csv", step, ratings, r"C:\clips\a.mp4"), "--subject", "007")
    np.testing.assert_allclose(stored(store)["007", "one", "a", "test"], expected)


def test_a_carma_files_name_gives_the_subject(store, tmp_path):
    names = {"s01_a": "a.mp4", "b-s01": "b.mp4", "anna": "a.mp4"}
    studyapp("import", store.folder, *(newer(tmp_path / f"{name}.csv", 1, [0], video) for name, video in names.items()))
    assert {key[::2] for key in stored(store)} == {("s01", "a"), ("s01", "b"), ("anna", "a")}
    assert "--subject" in studyapp("import", store.folder, newer(tmp_path / "a.csv", 1, [0]), status=2).stderr


def test_a_video_keeps_its_role_in_a_session_of_another_name(store, tmp_path):
    rows = [f"s1,1,{video},1,50" for video in ("practice", "source", "a")]
    studyapp("import", store.folder, write_lines(tmp_path / "r.csv", "subject,session,video,second,score", *rows))
    assert {key[2]: key[3] for key in stored(store)} == {"practice": "training", "source": "reference", "a": "test"}


def test_overall_scores_are_stored_from_beside_the_ratings_or_from_their_own_table(store, tmp_path):
    def overall():
        return {trial.video: trial.overall_score for trial in list_trials(store)}

    later = write_lines(tmp_path / "o.csv", "subject,video,overall", "s1,b,30")
    assert "Import those first" in studyapp("import", store.folder, later, status=2).stderr
    path = write_lines(tmp_path / "r.csv", f"{HEADER},overall", "s1,a,1,50,82", "s1,a,2,60,82", "s1,b,1,40,")
    assert "2 trials and 1 overall score" in studyapp("import", store.folder, path).stdout
    assert overall() == {"a": 82, "b": None}
    assert "1 overall score" in studyapp("import", store.folder, later).stdout
    write_lines(later, "subject,video,overall", "s1,b,35")
    assert "30, not 35" in studyapp("import", store.folder, later, status=2).stderr
    assert overall() == {"a": 82, "b": 30}


def test_a_stalled_studys_export_preprocesses_to_the_same_tvsq(tmp_path):
    folder = make_study(tmp_path / "study").folder
    (folder / "study.toml").write_text(f'inputs = "inputs.csv"\n{PLAN}')
    write_lines(folder / "inputs.csv", "video,second,stall", *(f"a,{n + 1},{s}" for n, s in enumerate([0, 1, 0.5, 0])))
    scores = {"reference": ("source", [90, 60, 80, 40]), "test": ("a", [70, 30, 20, 35])}
    rows = [f"s1,{video},{n},{x},{role}" for role, (video, xs) in scores.items() for n, x in enumerate(xs, 1)]
    studyapp("import", folder, write_lines(tmp_path / "r.csv", f"{HEADER},role", *rows))
    studyapp("export", folder, "ratings", "-o", tmp_path / "e.csv")
    assert (tmp_path / "e.csv").read_text().startswith("subject,session,video,role,second,score,stall,media_second\n")
    tvsq = [studyapp("preprocess", source, "--normalise", "none").stdout for source in (folder, tmp_path / "e.csv")]
    assert tvsq[0] == tvsq[1]
    assert [float(line.split(",")[3]) for line in tvsq[1].splitlines()[1:]] == [80, 40, 45, 65]

import shutil
import subprocess

import numpy as np
import pytest

from assets.progress import Cancelled
from sessions.locks import exclusive, run_lock
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from studyapp.stimuli.build import build_study
from tests.studyapp.stimuli.studies import contents, manifest, pieces, rate_video, rewritten, stamps, write_plan
from tests.support.commands import COMMAND, studyapp, studyapp_process
from tests.support.screen import wait_for
from tests.support.videos import write_video


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = write_plan(tmp_path_factory.mktemp("original"))
    build_study(folder)
    return folder


@pytest.fixture
def study(original, tmp_path):
    """A built study that has been moved."""
    return shutil.copytree(original, tmp_path / "study")


def test_a_finished_build_touches_nothing_even_without_its_cache(study):
    shutil.rmtree(study / ".cache")
    before = stamps(study)
    assert "up to date" in studyapp("build", study).stderr
    assert stamps(study) == before


@pytest.mark.parametrize(
    ("change", "encoded", "videos"),
    [
        ({"tests": 3}, 0, {"one-test3.mp4"}),
        ({"top": "seed = 5"}, 0, {"one-training.mp4", "one-test1.mp4", "one-test2.mp4"}),
        ({"bitrates": [8, 20, 60, 5000]}, 4, set()),
        ({"preset": '"fast"'}, 12, {"one-training.mp4", "one-test1.mp4", "one-test2.mp4"}),
    ],
)
def test_a_changed_plan_redoes_only_what_it_affects(study, change, encoded, videos):
    before = stamps(study)
    assert build_study(write_plan(study, **change)).encoded_seconds == encoded
    assert rewritten(study, before) == videos


def test_a_changed_clip_is_noticed_and_its_old_rungs_are_dropped(study):
    before, old = stamps(study), pieces(study)
    write_video(study / "clip.y4m", 40, (96, 64), 10, draw=lambda n, size: np.tri(*size[::-1], n, np.uint8) * 200)
    assert build_study(study).encoded_seconds == 12
    assert len(rewritten(study, before)) == 4
    assert not old.keys() & pieces(study).keys()


def test_damaged_and_missing_files_are_made_again_even_if_rated(study):
    before = contents(study)
    rate_video(study, "one-test1")
    rate_video(study, "one-reference")
    for name in ("one-reference.mp4", "manifest.csv", "one-quality.png"):
        (study / "stimuli" / name).unlink()
    for path in (study / "stimuli/one-test1.mp4", min(pieces(study))):
        path.write_bytes(path.read_bytes()[:500])
    assert build_study(study).encoded_seconds == 4
    assert contents(study) == before


@pytest.mark.parametrize("forgotten", [False, True])
@pytest.mark.parametrize("imported", [False, True])
def test_a_video_with_ratings_is_never_changed(study, imported, forgotten):
    if imported:
        add_ratings(Store(study), [Rating("s01", "one", "one-test2", "test", np.ones(4))])
    else:
        rate_video(study, "one-test2")
    if forgotten:
        (study / "stimuli/build.json").unlink()
    before = contents(study)
    assert "one-test2.mp4 has ratings" in studyapp("build", write_plan(study, "seed = 5"), status=2).stderr
    assert contents(study) == before


def test_a_rating_made_during_the_build_protects_its_video(study):
    before = contents(study)

    def progress(stage, done, total):
        if "writing" in stage and not (study / "study.sqlite").exists():
            rate_video(study, "one-test2")

    with pytest.raises(ValueError, match="has ratings"):
        build_study(write_plan(study, "seed = 5"), progress)
    assert contents(study) == before


def test_a_rated_study_can_grow_and_keeps_the_stsq_of_what_it_drops(study):
    rate_video(study, "one-test2")
    build_study(write_plan(study, tests=3))
    build_study(write_plan(study, tests=1))
    assert list(manifest(study, "stsq")) == ["one-training", "one-reference", "one-test1", "one-test2"]


def test_no_video_is_replaced_under_a_session_or_by_two_builds(study):
    before = contents(study)
    write_plan(study, "seed = 5")
    with run_lock(study):
        assert "is in use" in studyapp("build", study, status=2).stderr
    with exclusive(study, "build", "is busy"):
        assert "being built by another process" in studyapp("build", study, status=2).stderr
    assert contents(study) == before


@pytest.mark.parametrize("stage", ["joining", "encoding", "writing"])
def test_a_cancelled_build_leaves_the_old_stimuli_whole(study, stage):
    def progress(name, done, total):
        if stage in name:
            raise Cancelled

    before = contents(study)
    with pytest.raises(Cancelled):
        build_study(write_plan(study, seconds=3), progress)
    assert contents(study) == before
    assert not list(study.rglob("*.partial*"))


def test_a_killed_build_resumes_and_ends_with_the_same_bytes(tmp_path):
    killed, whole = (write_plan(tmp_path / name, seconds=40, bitrates=None, rungs=6) for name in ("killed", "whole"))
    with subprocess.Popen([*COMMAND, "build", killed, "--jobs", "1"], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(pieces(killed)) > 2, "some finished pieces")
        process.kill()
    finished = pieces(killed)
    resumed = build_study(killed).encoded_seconds
    assert pieces(killed).items() >= finished.items()
    assert resumed == build_study(whole).encoded_seconds - 10 * len(finished)
    assert contents(killed) == contents(whole)
    assert not list(killed.rglob("*.partial*"))


def test_a_disk_that_fills_is_explained_and_loses_nothing(study):
    resource = pytest.importorskip("resource")
    before = contents(study)
    write_plan(study, seconds=8)
    result = studyapp_process(
        "build", study, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
    )
    assert "one-reference.mp4: the disk is full" in result.stderr
    assert contents(study) == before

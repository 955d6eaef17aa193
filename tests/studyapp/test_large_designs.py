"""Studies from their plan to their analysis, when references differ or clips are gone."""

import csv
import io

import pytest

from sessions.hashes import file_sha256
from sessions.store import Store
from studyapp.datasets.dataset import load_dataset
from tests.support.commands import studyapp
from tests.support.records import make_study, rate
from tests.support.screen import private_screen
from tests.support.subject import Run
from tests.support.videos import moving, write_video


def test_each_test_is_scored_against_its_own_reference(tmp_path):
    session = 'tests = ["a.mp4", "b.mp4", "c.mp4"]\nreferences = { a = "a-source.y4m", b = "b-source.y4m" }'
    store = make_study(tmp_path, f'name = "x"\nlanguage = "fr"\n[[session]]\nname = "one"\n{session}')
    for start, name in enumerate("abc"):
        draw = lambda number, size, start=start: moving(number + 40 * start, size)  # noqa: E731
        write_video(tmp_path / f"{name}-source.y4m", 30, (64, 48), 10, draw=draw)
        write_video(tmp_path / f"{name}.mp4", 30, (64, 48), 10, draw=draw, options={"crf": "35"})
        for offset, subject in enumerate(("s01", "s02")):
            scores = [10 * start + frame * (1 + offset) for frame in range(30)]
            rate(store, subject, name, scores, fps=10, sha256=file_sha256(tmp_path, f"{name}.mp4"))
    dataset = load_dataset(tmp_path, ["psnr"])
    found = {series.video: series.inputs for series in dataset.series}
    for name in "ab":
        table = studyapp("score", tmp_path / f"{name}-source.y4m", tmp_path / f"{name}.mp4", "--metric", "psnr").stdout
        alone = [float(row["psnr"]) for row in csv.DictReader(io.StringIO(table))]
        assert found[name]["psnr"] == pytest.approx(alone, abs=1e-3)
    assert "psnr" not in found["c"] and any("no psnr for c" in note for note in dataset.notes)


def test_clips_are_needed_only_to_build_again(tmp_path):
    build = (
        '[build]\nseconds = 2\nsize = "192x192"\nfps = 10\nbitrates = [20, 200]\ntests = 1\nsegment_seconds = [1, 1]'
    )
    plan = f'name = "x"\n{build}\n[[session]]\nname = "one"\nclips = ["clip.y4m"]\n'
    make_study(tmp_path, plan)
    write_video(tmp_path / "clip.y4m", 20, (192, 192), 10)
    studyapp("build", tmp_path)
    (tmp_path / "clip.y4m").unlink()
    for offset, subject in enumerate(("s01", "s02")):
        for video in ("one-reference", "one-test1"):
            sha256 = file_sha256(tmp_path, f"stimuli/{video}.mp4")
            rate(
                Store(tmp_path),
                subject,
                video,
                [offset + n * len(video) / 4 for n in range(20)],
                fps=10,
                sha256=sha256,
            )
    assert "stsq" in load_dataset(tmp_path, for_fitting=True).series[0].inputs
    with private_screen(640, 480) as screen:
        assert "s01 rated 1 video" in Run(screen, tmp_path).finish()

    rate(Store(tmp_path), "s03", "one-test1", sha256=sha256)
    make_study(tmp_path, plan.replace('"clip.y4m"', "") + '[[session]]\nname = "two"\ntests = ["a.mp4"]')
    rate(Store(tmp_path), "s03", "a", session="two")
    assert "rest are no longer in" in studyapp("run", tmp_path, "--subject", "s03", status=2).stderr

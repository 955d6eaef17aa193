import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

from assets.progress import no_progress, no_warning
from sessions.checks import list_checks
from sessions.hashes import file_sha256
from sessions.plan import load_plan
from sessions.store import Store
from studyapp.station.report import Report
from studyapp.station.videos import check_videos
from studyapp.stimuli.build import build_study
from tests.support.commands import studyapp_process
from tests.support.needs import linux_only
from tests.support.records import rate
from tests.support.screen import private_screen, wait_for
from tests.support.subject import command, make_study, trials
from tests.support.videos import bars, damage, numbered, write_video


def said(report, topic, level):
    found = [finding for finding in report["findings"] if (finding["topic"], finding["level"]) == (topic, level)]
    assert all(finding["remedy"] for finding in found if level != "ok")
    return " ".join(finding["text"] for finding in found)


def test_a_station_alone_is_measured_with_a_test_pattern():
    with private_screen(640, 480) as screen:
        printed = " ".join(studyapp_process("check", env=screen.env).stdout.split())
    assert "90 frames of a test pattern" in printed and "the clock paces" in printed
    assert printed.endswith("Verdict: ready with warnings.")


def test_a_study_is_checked_and_the_report_kept_with_the_notes(tmp_path):
    make_study(tmp_path, {"a": 10, "b": 10}, '[display]\ntier = "file"', fps=25, size=(200, 240))
    write_video(tmp_path / "b.mp4", 10, sound=True)
    with private_screen(640, 480) as screen:
        printed = studyapp_process("check", tmp_path, "--json", "--notes", "<b>dim</b>", env=screen.env).stdout
    report = json.loads(printed)
    assert report["verdict"] == "ready with warnings"
    assert "b.mp4 will not be played" in said(report, "sound", "warning")
    assert "software" in said(report, "graphics", "warning")
    assert "uneven, 2.4 refreshes a frame (a.mp4)" in said(report, "cadence", "warning")
    assert "even, 2 refreshes a frame (b.mp4)" in said(report, "cadence", "ok")
    assert "differ in size" in said(report, "picture", "warning")
    assert (report["tier"], report["frames"]) == ("file", 10)
    assert report["vsync"] in ("off", "variable")  # Xvfb has none; which it seems depends on how long a swap takes
    assert report["viewing_distance_cm"] == 25  # 4 times 240 rows at 96 to the inch
    (stored,) = list_checks(Store(tmp_path))
    assert (stored.verdict, stored.report, stored.notes) == (report["verdict"], report, "<b>dim</b>")
    assert not trials(tmp_path)


def test_every_problem_is_listed_at_once(tmp_path):
    make_study(tmp_path, {"wide": 2, "fast": 2}, session='[[session]]\nname = "two"\ntests = ["gone.mp4", "bad.mp4"]')
    write_video(tmp_path / "wide.mp4", 2, (700, 48))
    write_video(tmp_path / "fast.mp4", 2, fps=100)
    (tmp_path / "bad.mp4").write_text("not a video")
    with private_screen(640, 480) as screen:
        report = json.loads(studyapp_process("check", tmp_path, "--json", status=2, env=screen.env).stdout)
    assert report["verdict"] == "not ready"
    assert all(name in said(report, "videos", "problem") for name in ("gone.mp4", "bad.mp4"))
    assert all(words in said(report, "picture", "problem") for words in ("larger than the screen", "faster than"))


@linux_only("only Linux can be without a display")
def test_without_a_display_the_videos_are_still_checked(tmp_path, monkeypatch):
    make_study(tmp_path, {"a": 30})
    monkeypatch.delenv("QT_QPA_PLATFORM")
    report = json.loads(studyapp_process("check", tmp_path, "--json", status=1).stdout)
    assert "1 video, 0 min 1 s" in said(report, "videos", "ok")
    assert "no display" in said(report, "display", "problem")


def test_damage_and_other_content_are_found_before_a_subject_comes(tmp_path, monkeypatch):
    make_study(tmp_path, {"source": 1, "a": 1, "b": 1, "c": 1}, session='reference = "source.mp4"')
    for name in ("source", "a"):
        write_video(tmp_path / f"{name}.mp4", size=(128, 96), options={"crf": "15"})
    damage(tmp_path / "a.mp4")
    write_video(tmp_path / "b.mp4", size=(128, 96), draw=bars)
    write_video(tmp_path / "c.mp4", size=(128, 96), stamps=[*range(15), *range(30, 45)])
    if sys.platform == "linux":  # elsewhere it would open the real display
        monkeypatch.delenv("QT_QPA_PLATFORM")
    report = json.loads(studyapp_process("check", tmp_path, "--json", status=2).stdout)
    assert "a.mp4 is damaged near" in said(report, "videos", "problem")
    assert "b.mp4 does not look like its reference" in said(report, "videos", "warning")
    assert "15 frames repeated" in said(report, "videos", "warning")
    assert "c.mp4 stalls for 0.50 s at 0.50 s" in said(report, "videos", "ok")
    assert report["stalls"]["c"] == [[0.5, 1.0]]
    (tmp_path / "b.mp4").write_text("no video")
    report = json.loads(studyapp_process("check", tmp_path, "--json", status=2).stdout)
    assert all(name in said(report, "videos", "problem") for name in ("a.mp4 is damaged", "b.mp4"))


def test_a_lab_can_prove_its_timing_with_a_patch_and_the_times_of_the_swaps(tmp_path):
    make_study(tmp_path, {"a": 10}, "[display]\nsync_patch = true")
    levels = set()
    with private_screen(640, 480) as screen:
        options = ["check", tmp_path, "--json", "--seconds", 3.5, "--swaps", tmp_path / "swaps.csv"]
        process = screen.start([*command(), *options], stdout=subprocess.PIPE)
        wait_for(lambda: levels.add(int(screen.live[-5, -5, 0])) or process.poll() is not None)
        report = json.loads(process.communicate()[0])
    assert {0, 128, 255} <= levels
    assert report["frames"] == 105 and list(report["wait_seconds"]) == ["gpu", "ram", "stream", "file"]
    rows = list(csv.DictReader((tmp_path / "swaps.csv").read_text().splitlines()))
    assert [row["frame"] for row in rows] == [*map(str, range(105)), ""]
    assert sum(int(row["late"] or 0) for row in rows) == report["late_frames"]


def test_words_shares_own_references_and_a_changed_design_are_checked(tmp_path):
    references = 'references = { a = "long.mp4", b = "gone.mp4" }'
    make_study(tmp_path, {"a": 30, "b": 30, "c": 30}, session=references)
    write_video(tmp_path / "long.mp4", 45, (64, 48), 30, draw=numbered)
    rate(Store(tmp_path), "s01", "a", sha256=file_sha256(tmp_path, "a.mp4"))
    words = f'[words]\nend = "\\u0378 {{name}}"\nlabels = ["{"schlecht " * 10}", "gut", "besser", "top"]'
    plan = (tmp_path / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(f'language = "German"\ntests_per_subject = 2\n{plan}{words}')
    with private_screen(640, 480) as screen:
        report = json.loads(studyapp_process("check", tmp_path, "--json", "--seconds", "1", env=screen.env).stdout)
    assert "since 1 subject (s01) rated: the language changed" in said(report, "design", "warning")
    assert "model-made" in said(report, "words", "ok")
    assert all(part in said(report, "words", "warning") for part in ("{name}", "hard to read"))
    assert "1 character" in said(report, "fonts", "warning")
    assert "rates 2 of the 3 tests" in said(report, "shares", "ok")
    assert all(part in said(report, "scoring", "warning") for part in ("gone.mp4", "no reference for c"))
    assert "a.mp4" in said(report, "videos", "warning") and "c.mp4" not in said(report, "videos", "warning")


def test_built_videos_are_warned_of_only_once_the_plan_describes_others(tmp_path):
    study = shutil.copytree(Path(__file__).parents[2] / "released" / "streaming", tmp_path / "study")
    shutil.rmtree(study / "stimuli")
    build_study(study, no_progress, no_warning)

    def warnings():
        check_videos(report := Report(), Store(study), load_plan(study), no_progress)
        return " ".join(finding.text for finding in report.findings if finding.level != "ok")

    assert not warnings()
    (study / "study.toml").write_text((study / "study.toml").read_text().replace('"stall", 1.2', '"stall", 2'))
    assert "since stimuli/one-dip.mp4 was built" in warnings()

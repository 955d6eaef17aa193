import pytest

from assets.progress import no_progress
from sessions.plan import load_plan
from sessions.store import Store
from studyapp.station.report import Report
from studyapp.station.videos import check_videos
from tests.studyapp.media.test_tracks import write_tracks
from tests.support.videos import write_video


def warnings_of(folder, file, settings=""):
    (folder / "study.toml").write_text(f'name = "x"\n{settings}\n[[session]]\nname = "one"\ntests = ["{file}"]')
    check_videos(report := Report(), Store(folder), load_plan(folder), no_progress)
    assert {finding.level for finding in report.findings} == {"ok", "warning"}
    return " ".join(finding.text for finding in report.findings if finding.level == "warning")


@pytest.mark.parametrize(
    ("file", "options", "story"),
    [
        ("a.y4m", {"pixel_format": "yuv420p10le"}, "10 bits a sample, which are rounded to 8"),
        ("a.mp4", {"pixel_format": "yuv422p10le"}, "10 bits a sample, which are rounded to 8"),
        ("a_64x48_30fps_10bit.yuv", {"pixel_format": "yuv420p10le"}, "10 bits a sample, which are rounded to 8"),
        ("a.mkv", {"pixel_format": "yuv444p12le", "codec": "ffv1"}, "12 bits a sample, which are rounded to 8"),
        ("a.mkv", {"pixel_format": "bgra", "codec": "ffv1"}, "alpha channel, which is ignored"),
    ],
)
def test_check_says_what_is_lost_in_showing_a_video(tmp_path, file, options, story):
    write_video(tmp_path / file, **options)
    assert warnings_of(tmp_path, file).count(story) == 1


def test_check_says_which_sound_is_heard(tmp_path):
    write_tracks(tmp_path / "a.mxf", [[300], [500], [700]])
    assert "3 sound tracks, of which 1 is taken as the left" in warnings_of(tmp_path, "a.mxf", "sound = true")


def test_check_says_that_showing_stays_at_8_bits(tmp_path):
    write_video(tmp_path / "a.y4m", pixel_format="yuv420p10le")
    (tmp_path / "study.toml").write_text('name = "x"\n[[session]]\nname = "one"\ntests = ["a.y4m"]')
    check_videos(report := Report(), Store(tmp_path), load_plan(tmp_path), no_progress)
    assert any("shown at 8 bits" in finding.text and "a.y4m" in finding.text for finding in report.findings)

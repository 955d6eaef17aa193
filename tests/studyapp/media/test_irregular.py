"""Files as labs really bring them: joined, trimmed, mislabelled or unevenly timed."""

import csv
import io
from fractions import Fraction

import av
import numpy as np
import pytest

from sessions.settings import RawFormat
from studyapp.errors import InputError
from studyapp.media import decode, survey
from studyapp.media.probe import beside, probe
from studyapp.media.raw import Stated, stated_by_name
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.reference.conversion import converted
from tests.support.commands import studyapp
from tests.support.videos import bars, damage, moving, number_of, numbered, write_video

B_FRAMES = {"crf": "10", "bf": "3", "g": "10", "x264-params": "b-adapt=0:scenecut=0"}


def numbers(info):
    """Of all its frames, which must be the same from wherever decoding starts."""
    found = [number_of(decode.planes(frame)[0]) for frame in decode.frames(info)]
    for start in range(1, info.frames, 7):
        assert [number_of(y) for y in decode.luma(info, start, start + 3)] == found[start : start + 3]
    return found


def psnr(*arguments):
    result = studyapp("score", *arguments, "--metric", "psnr")
    return [float(row["psnr"]) for row in csv.DictReader(io.StringIO(result.stdout))], result.stderr


@pytest.mark.parametrize(
    ("file", "wanted", "said"),
    [
        ("dash_switch_crf.mp4", [42.2, 31.6], ""),
        ("dash_switch_size.mp4", [39.2, 25.6], "changes size"),
        ("size_switch.mp4", [39.1, 25.5], "changes size"),
        ("delay2.mp4", [39.4, 38.5], "2 extra frames"),
        ("sound.avi", [39.7, 35.0], ""),
        ("piped.avi", [39.7, 35.0], ""),
        ("copied.avi", [100, 100], ""),
        ("cover_first.mkv", [100, 100], ""),
        ("hls_switch.ts", [38.9, 26.4], ""),
        ("one_drop.mp4", [39.0, 38.7], "1 frame repeated, 0 lost"),
        ("trimmed.mp4", [100], "2 frames repeated"),
        ("one_short.mp4", [39.2], "1 frame shorter"),
        ("stall.mp4", [39.6, 39.1], "stalls for 0.50 s at 1.00 s"),
        ("tagged_2997.mp4", [39.2, 38.4], "frame for frame"),
        ("half_rate.mp4", [33.2, 32.4], "repeated"),
        ("no_rate.hevc", [34.7, 34.1], "its reference's 30 fps"),
        ("no_rate.obu", [45.5, 45.4], "its reference's 30 fps"),
        ("psf.mp4", [39.4, 38.7], "taken as progressive"),
        ("full_range.mp4", [40.1, 39.3], "converted to its reference's limited range"),
        ("hlg.mp4", [39.4, 38.86], "HDR"),  # at 10 bits, as FFmpeg's psnr filter has it
    ],
)
def test_files_from_ffmpeg(shared, file, wanted, said):
    found, warnings = psnr(shared / "faults/video/ref.mp4", shared / "faults/video" / file)
    assert found == pytest.approx(wanted, abs=0.06)
    assert said in warnings and ("Warning" in warnings) == bool(said)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.avi"])
def test_a_gap_in_the_timestamps_repeats_the_frame_before(tmp_path, name):
    stamps, options = [*range(12), *range(15, 33)], None if name == "a.avi" else B_FRAMES  # AVI cannot time those
    info = probe(write_video(tmp_path / name, draw=numbered, stamps=stamps, options=options))
    assert (info.fps, numbers(info)) == (30, [*range(12), 11, 11, 11, *range(12, 30)])
    assert "3 frames repeated, 0 lost" in info.warnings[0]


def test_a_phone_that_jitters_and_slows_in_the_dark_loses_no_frame(tmp_path):
    times = np.cumsum([0, *[20] * 29, *[30] * 20]) + np.append(0, np.random.default_rng(1).integers(-4, 5, 49))
    info = probe(write_video(tmp_path / "a.mp4", 50, fps=600, draw=numbered, stamps=times.tolist()))
    found = numbers(info)
    assert float(info.fps) == pytest.approx(30, rel=0.002)
    assert found[:30] == list(range(30)) and set(found) == set(range(50)) and len(found) == 60


def segment(path, first, size, stamp, crf):
    muxing = {"movflags": "frag_keyframe+empty_moov+default_base_moof+frag_discont+skip_trailer"}
    return write_video(
        path,
        20,
        size,
        draw=lambda number, size: numbered(first + number, size),
        stamps=range(stamp, stamp + 20),
        options=B_FRAMES | {"crf": crf},
        muxing=muxing if path.suffix == ".mp4" else None,
    ).read_bytes()


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("suffix", [".mp4", ".ts", ".h264"])
def test_joined_segments_are_read_whole_at_the_largest_size(tmp_path, suffix, restart):
    path = tmp_path / f"joined{suffix}"
    path.write_bytes(segment(path, 0, (32, 24), 30, "10") + segment(path, 20, (64, 48), 30 if restart else 50, "20"))
    info = probe(path)
    assert (info.width, info.height, numbers(info)) == (64, 48, list(range(40)))
    assert info.adjustments == ["changes size midway, and each frame is scaled to 64x48"]
    shown = beside(probe(write_video(tmp_path / "ref.mp4", 2, (128, 96))), info)
    assert {(frame.width, frame.height) for frame in decode.frames(shown)} == {(128, 96)}


def test_whole_mp4_files_end_to_end_are_refused(tmp_path):
    path = write_video(tmp_path / "a.mp4")
    path.write_bytes(path.read_bytes() * 2)
    with pytest.raises(InputError, match="several whole MP4 files"):
        probe(path)


def test_a_corrupt_frame_is_never_scored(tmp_path):
    whole, broken = (write_video(tmp_path / name, size=(128, 96), options={"crf": "15"}) for name in ("a.mp4", "b.mp4"))
    assert "b.mp4 is damaged near 0." in studyapp("score", whole, damage(broken), status=2).stderr


def test_a_video_is_decoded_once_and_its_damage_is_remembered(tmp_path, monkeypatch):
    whole, broken = (write_video(tmp_path / name, size=(128, 96), options={"crf": "15"}) for name in ("a.mp4", "b.mp4"))
    damage(broken)
    assert survey.remembered(tmp_path, "a.mp4", probe(whole)) is None
    speeds = []
    for _ in range(2):
        speeds.append(survey.survey(tmp_path, "a.mp4", probe(whole)).speed)
        with pytest.raises(InputError, match=r"b\.mp4 is damaged near"):
            survey.survey(tmp_path, "b.mp4", probe(broken))
        monkeypatch.setattr(survey, "stored_frames", None)
    assert speeds[0] == speeds[1] > 0
    assert survey.remembered(tmp_path, "a.mp4", probe(write_video(whole, 30, (128, 96)))) is None


def test_an_untagged_test_takes_the_matrix_of_its_reference(tmp_path):
    reference = probe(write_video(tmp_path / "hd.mp4", 1, (1280, 720)))
    untagged, tagged = (probe(write_video(tmp_path / f"{tag}.mp4", 1, tagged=tag)) for tag in (False, True))
    assert [beside(reference, test).matrix for test in (untagged, tagged)] == ["bt709", "bt601"]


@pytest.mark.parametrize("converted_too", [True, False])
def test_another_range_is_converted_unless_only_the_tag_differs(tmp_path, converted_too):
    def full(number, size):
        return ((moving(number, size) - 16.0) * 255 / 219).round() if converted_too else moving(number, size)

    test = write_video(tmp_path / "b.mp4", draw=full, full_range=True, tagged=True)
    assert psnr(write_video(tmp_path / "a.mp4"), test)[0] == [100]


def test_only_a_clip_with_combing_is_deinterlaced(tmp_path):
    def fields(number, size):
        picture = moving(2 * number, size)
        picture[1::2] = moving(2 * number + 1, size)[1::2]
        return picture

    def roughness(frame):
        return np.abs(np.diff(decode.planes(frame)[0].astype(int), axis=0)).mean()

    options = {"crf": "5", "x264-params": "interlaced=1"}
    flagged, combed = (
        probe(write_video(tmp_path / f"{f.__name__}.mp4", draw=f, options=options)) for f in (moving, fields)
    )
    assert (flagged.combed, combed.combed) == (False, True)
    assert "progressive" in flagged.warnings[0] and "combing" in combed.warnings[0]
    format = Format(64, 48, Fraction(30), "bt601")
    whole = list(converted(combed, format, 0, 30))
    assert len(whole) == 30 and roughness(whole[9]) < 0.8 * roughness(next(decode.frames(combed, 9)))
    assert np.array_equal(next(converted(combed, format, 9, 12)).to_ndarray(), whole[9].to_ndarray())


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("crowd_1920x1080_50fps_10bit_422", ("1920x1080", "50", "yuv422p10le")),
        ("Cactus_1920x1080_50", ("1920x1080", "50", None)),
        ("Tango2_3840x2160_60fps_10bit_420", ("3840x2160", "60", "yuv420p10le")),
        ("park_joy_1080p50", ("1920x1080", "50", None)),
        ("akiyo_qcif", ("176x144", None, None)),
        ("src01_640x360_29.97fps_yuv444p12le", ("640x360", "29.97", "yuv444p12le")),
        ("clip_420x422_27", ("420x422", None, None)),
        ("pacific_420k", (None, None, None)),
    ],
)
def test_what_a_raw_name_states(tmp_path, name, wanted):
    assert stated_by_name(tmp_path / f"{name}.yuv") == Stated(*wanted)


def test_each_raw_file_has_its_own_format(tmp_path):
    eight = write_video(tmp_path / "a_64x48_30fps.yuv")
    for name in ("b_10bit.yuv", "unnamed.yuv"):
        found, said = psnr(eight, write_video(tmp_path / name, pixel_format="yuv420p10le"))
        assert found == [100] and f"{name} is read as yuv420p10le" in said
    assert psnr(write_video(tmp_path / "a.mp4"), eight)[0] == [100]


def test_options_that_a_name_or_the_bytes_contradict_are_warned_of(tmp_path):
    ten = write_video(tmp_path / "a_64x48_10bit.yuv", pixel_format="yuv420p10le")
    said = psnr(ten, ten, "--size", "32x48", "--fps", 30, "--pixel-format", "yuv420p")[1]
    assert "its name says 64x48 and yuv420p10le" in said and "look like 10-bit samples" in said
    wide = write_video(tmp_path / "b.yuv", 2, (352, 288), draw=bars)
    assert "rows of 352 pixels" in probe(wide, RawFormat(size="288x352", fps=30)).warnings[0]
    assert not probe(wide, RawFormat(size="352x288", fps=30)).warnings


def test_a_stream_without_a_rate_takes_the_one_given(shared):
    bare = shared / "faults/video/no_rate.obu"
    assert len(psnr(bare, bare, "--fps", 15)[0]) == 4
    assert "25 fps is assumed" in psnr(bare, bare)[1]


def test_a_frame_that_is_lost_just_after_a_keyframe_is_damage_and_no_seam(tmp_path):
    path = write_video(tmp_path / "a.ts", options={"crf": "20", "g": "10", "bf": "0"})
    with av.open(path) as video:
        places = [packet.pos for packet in video.demux() if packet.size]
    data = path.read_bytes()
    path.write_bytes(data[: places[11]] + data[places[12] :])
    with pytest.raises(InputError, match="damaged"):
        probe(path)


def test_an_open_gop_that_was_trimmed_is_read_without_its_leading_frames(tmp_path):
    options = {"crf": "10", "x264-params": "open-gop=1:keyint=12:scenecut=0:b-adapt=0:bframes=4"}
    whole = write_video(tmp_path / "a.mp4", 30, fps=25, draw=numbered, options=options)
    muxing = {"avoid_negative_ts": "disabled"}
    with av.open(whole) as source, av.open(tmp_path / "a.mkv", "w", container_options=muxing) as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        packets = [packet for packet in source.demux(video=0) if packet.size]
        start = [number for number, packet in enumerate(packets) if packet.is_keyframe][1]
        zero = packets[start].pts
        assert packets[start + 1].pts < zero
        for packet in packets[start:]:
            packet.pts, packet.dts, packet.stream = packet.pts - zero, packet.dts - zero, stream
            target.mux(packet)
    assert numbers(probe(tmp_path / "a.mkv")) == list(range(12, 30))

"""The ladder's section and sentences, from a build's record."""

from fractions import Fraction

import pytest

from sessions.plan import parse_plan
from studyapp.report.document import Lacking, Table
from studyapp.report.sections.ladder import read_ladder
from studyapp.stimuli.output.curves import curves_of
from studyapp.stimuli.output.manifest import BuildRecord, BuiltRung, BuiltSession, BuiltVideo, Reference, save_record

RATES = (100, 200, 400, 800)
PLAN = 'name = "p"\n[build]\nseconds = 2\nsize = "128x72"\nsegment_seconds = 2\n'
PLAN += "".join(f'[[rung]]\nname = "{c}{k}"\nkbps = {k}\ncodec = "{c}"\n' for c in ("h264", "av1") for k in RATES)
PLAN += '[[condition]]\nname = "c"\nevents = [["av1100", 2], ["freeze", [1, 0.5]]]\n'
PLAN += "".join(f'[[session]]\nname = "{name}"\nclips = ["{name}.y4m"]\n' for name in "ab")


def source(share, seconds=(1, 2), of_av1=(1, 2)):
    """AV1 reaches each quality with `share` of H.264's real bitrate. The later seconds are harder."""
    rungs = [
        BuiltRung(
            kbps=kbps,
            size=(128, 72),
            codec=codec,
            segment_seconds=2,
            stsq={second: 50 + 5 * number - 9 * second for second in own},
            real_kbps=dict.fromkeys(own, kbps * factor),
        )
        for codec, factor, own in (("h264", 1, seconds), ("av1", share, of_av1))
        for number, kbps in enumerate(RATES)
    ]
    return BuiltSession(reference=Reference(recipe="", sha256="", si=0, ti=0), rungs={}, named_rungs=rungs)


def ladder_of(folder, **sources):
    shown = {"renditions": [source(1).renditions[4]] * 2, "kbps": [100] * 2, "stsq": [1, 1], "freezes": [(30, 15)]}
    same = {"role": "test", "file": "", "recipe": "", "sha256": "", "fps": Fraction(30)}
    videos = {f"{name}-c": BuiltVideo(session=name, **same, **shown) for name in sources}
    (folder / "stimuli").mkdir()
    save_record(folder, BuildRecord(sessions=sources, videos=videos))
    return read_ladder(parse_plan(PLAN), folder)


def test_each_source_has_its_bd_rate_and_they_have_a_mean(tmp_path):
    ladder = ladder_of(tmp_path, a=source(0.5), b=source(0.7))
    tables = {block.name: block.records() for block in ladder.sections()[0].blocks if isinstance(block, Table)}
    assert {row["source"]: row["bd_rate"] for row in tables["bd-rate"]} == pytest.approx(
        {"a": -50, "b": -30, "(mean)": -40}
    )
    assert [tables["ladder"][4][key] for key in ("codec", "kbps", "real_kbps")] == ["AV1", 100, 60]
    said = " ".join(ladder.sentences())
    assert "libx264 (preset medium) and libsvtav1 (preset 6), in segments of 2 s" in said
    assert (
        "av1100 (AV1, 128 × 72, 100 kbit/s, 60 kbit/s as encoded)" in said and "In 2 videos the picture froze" in said
    )


def test_rungs_of_a_lower_rate_stay_out_of_their_codecs_curve():
    session = source(0.5)
    for rung in session.named_rungs[4:6]:
        rung.step = 2
    assert [one.found for one in curves_of(session).differences] == [
        "AV1 has only 2 of the 4 rungs that a curve needs",
        "STSQ does not compare frame rates fairly",
    ]


def test_rungs_are_compared_only_on_the_seconds_that_they_share():
    curves = curves_of(source(0.5, (1, 2, 3), (2, 3, 4)))
    assert curves.seconds == 2 and curves.differences[0].found.percent == pytest.approx(-50)


def test_codecs_on_different_seconds_get_no_number(tmp_path):
    blocks = ladder_of(tmp_path, a=source(0.5, (1,), (2,))).sections()[0].blocks
    assert "bd-rate" not in [getattr(block, "name", "") for block in blocks]
    assert isinstance(blocks[-1], Lacking) and "same seconds" in blocks[-1].text

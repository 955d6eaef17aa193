from itertools import groupby

import numpy as np
import pytest
from scipy import stats

from sessions.plan import load_plan
from sessions.settings import Build
from studyapp.errors import InputError
from studyapp.stimuli.conditions.targets import draw_targets, source_targets
from tests.studyapp.stimuli.studies import write_plan


def targets(folder, table=None, warnings=None, **plan):
    if table:
        (folder / "targets.csv").write_text(table)
        plan["session"] = 'clips = ["clip.y4m"]\ntargets = "targets.csv"'
    loaded = load_plan(write_plan(folder, **plan))
    names = [video.name for video in loaded.videos("one") if video.role != "reference"]
    [source] = loaded.sources_of(loaded.sessions[0])
    return source_targets(folder, loaded, source, names, ([] if warnings is None else warnings).append)


def test_lengths_are_equally_likely_and_levels_are_truncated_not_clipped():
    traces = [draw_targets(Build(seconds=3600), seed) for seed in range(10)]
    levels, lengths = np.transpose([(level, len(list(run))) for t in traces for level, run in groupby(t[:-10])][:-1])
    counts = np.bincount(lengths.astype(int))
    assert len(counts) == 11 and counts[:4].sum() < 10  # only a trace's last segment is cut
    assert stats.chisquare(counts[4:]).pvalue > 0.01
    assert levels.min() > 30 and levels.max() < 70
    assert stats.kstest(levels, stats.truncnorm(-2, 2, 50, 10).cdf).pvalue > 0.01


def test_targets_follow_the_seed_and_not_the_number_of_videos(tmp_path):
    first = targets(tmp_path)
    assert first["one-test1"] != first["one-test2"]
    assert targets(tmp_path, tests=5).items() > first.items()
    assert targets(tmp_path, top="seed = 2")["one-test1"] != first["one-test1"]


def test_a_plan_can_give_the_targets_of_some_videos(tmp_path):
    warnings = []
    table = "Video;Second;Target\ntest2;2;41,5\nONE-test2;1;60\ntest2;3;35\n"
    given = targets(tmp_path, table, warnings, seconds=2)
    assert given == targets(tmp_path, seconds=2) | {"one-test2": [60, 41.5]}
    assert "no targets for one-training, one-test1" in warnings[0]


def test_a_trace_that_names_no_video_is_the_first_tests(tmp_path):
    assert targets(tmp_path, "second,target\n1,33\n2,66\n", seconds=2)["one-test1"] == [33, 66]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("test1,1,50\ntest1,3,50", "no target for second 2"),
        ("test1,1,50\ntest1,1,50", "line 3: second 1 of test1 is there twice"),
        ("test1,0,50", "line 2: the second"),
        ("test1,1,", "line 2: the target"),
        ("test1,1,101", "line 2: the target"),
        ("test9,1,50", "'test9' is not a video to build"),
        ("one-reference,1,50", "no targets for session"),
    ],
)
def test_a_bad_trace_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        targets(tmp_path, f"video,second,target\n{rows}\n", seconds=2)


def test_the_targets_of_another_session_are_passed_over(tmp_path):
    table = "session,video,second,target\ntwo,test1,1,66\none,test1,1,33\n"
    assert targets(tmp_path, table, seconds=1)["one-test1"] == [33]

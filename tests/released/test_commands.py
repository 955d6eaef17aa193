"""The flags, columns and JSON keys of each release, which commands.json lists. Only ever add to that file."""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.studyapp.stimuli.studies import write_plan
from tests.support.commands import studyapp, studyapp_process
from tests.support.screen import private_screen
from tests.support.subject import make_study
from tests.support.tables import write_lines
from tests.support.videos import write_video

RELEASED = json.loads(Path(__file__).with_name("commands.json").read_text(encoding="utf-8"))
FIRST = Path(__file__).with_name("0001")


def usage(command):
    """What its help lists: arguments, flags, and choices such as --tier=gpu. A star marks what is required."""
    words = []
    lists = re.split(r"Arguments:|Options:", studyapp(*command.split(), "--help").stdout.partition("Commands:")[0])
    for entry in re.split(r"\n  (?=\S)", "".join(lists[1:]))[1:]:
        star, head = "*" * ("required]" in entry), entry.split("  ")[0]
        flags = re.findall(r"(?<!\S)--?[a-z][a-z-]*", head)
        choices = re.search(r"[<\[]([a-z]+(?:\|[a-z]+)+)", head)
        words += [star + flag for flag in flags or ["argument"]]
        words += [f"{flags[0]}={choice}" for choice in choices[1].split("|")] if choices else []
    return words


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")} | {path}
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in key_paths(item, f"{path}.{key}")} | {path}
    return {path}


def assert_keys(name, printed):
    assert set(RELEASED["keys"][name].split()) - key_paths(json.loads(printed.stdout)) == set()


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(FIRST, tmp_path / "study")


@pytest.mark.parametrize("name", RELEASED["usage"])
def test_a_command_takes_all_that_it_took_and_requires_no_more(name):
    now, released = usage(name), RELEASED["usage"][name].split()
    assert {word.lstrip("*") for word in released} <= {word.lstrip("*") for word in now}
    assert sum("argument" in word for word in now) >= sum("argument" in word for word in released)
    assert all(now.count(word) <= released.count(word) for word in now if word.startswith("*"))


@pytest.mark.parametrize("kind", RELEASED["exports"])
def test_an_export_keeps_its_columns(kind, study):
    header = studyapp("export", study, kind).stdout.splitlines()[0].split(",")
    assert [column for column in header if column in RELEASED["exports"][kind]] == RELEASED["exports"][kind]


def test_the_keys_of_the_commands_on_a_record(study, tmp_path):
    assert_keys("status", studyapp("status", study, "--json"))
    assert_keys("preprocess", studyapp("preprocess", study, "--json"))
    assert_keys("merge", studyapp("merge", study, shutil.copytree(FIRST, tmp_path / "other"), "--json"))
    ratings = write_lines(tmp_path / "r.csv", "subject,video,second,score", "new,a,1,40", "new,a,2,50")
    assert_keys("import", studyapp("import", study, ratings, "--json"))


def test_the_keys_of_fit_and_analyze(study, tmp_path):
    options = ["--order", 1, "--skip", 2, "--json"]
    assert_keys("fit", studyapp("fit", study, "--cv", *options))
    assert_keys("analyze", studyapp("analyze", study, "-o", tmp_path / "report", *options))


def test_the_keys_of_score_and_build(tmp_path):
    video = write_video(tmp_path / "a.mp4", 2, (176, 176), 2)
    assert_keys("score", studyapp("score", video, video, "--metric", "all", "--json"))
    write_plan(tmp_path)
    assert_keys("build --estimate", studyapp("build", tmp_path, "--estimate", "--json"))
    assert_keys("build", studyapp("build", tmp_path, "--json"))


def test_the_keys_of_check(tmp_path):
    make_study(tmp_path, {"a": 5})
    with private_screen(640, 480) as screen:
        assert_keys("check", studyapp_process("check", tmp_path, "--json", env=screen.env))

"""The console shares its messages with the commands, so this reads them all from the source."""

import ast
import re
from pathlib import Path

from studyapp.console.models import advice
from studyapp.console.models.advice import in_console

ROOT = Path(__file__).resolve().parents[3]
TERMINAL = re.compile(r"(?<![\w-])--[a-z]{2}|(`|: )studyapp [a-z]|(under|a) \[+[a-z]+\]|\b(sound|fit|tier|control) = ")
# What the console never calls, or calls only about a plan that was broken in an editor. The report is a page.
ELSEWHERE = re.compile(
    r"^studyapp/(cli|api|demo|report|console)|^sessions/(plan|words)|"
    r"modelfile|predicting|scoring/request|stimuli/cluster"
)
NO_FIELD = re.compile(r"--(group|rate)|pip install")


def texts(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped |= set(map(id, node.values))
            yield "".join(part.value if isinstance(part, ast.Constant) else "1" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.value


def test_no_message_sends_the_operator_to_a_terminal_or_an_editor():
    paths = [path for package in ("analysis", "sessions", "studyapp") for path in (ROOT / package).rglob("*.py")]
    shown = [text for path in paths if not ELSEWHERE.search(path.relative_to(ROOT).as_posix()) for text in texts(path)]
    advising = [text for text in shown if TERMINAL.search(text) and not NO_FIELD.search(text)]
    assert len(advising) > 50
    assert [text for text in map(in_console, advising) if TERMINAL.search(text)] == []


def test_the_report_names_no_flag_of_its_own_but_in_its_command():
    paths = [path for path in (ROOT / "studyapp/report").glob("*.py") if path.stem != "methods_section"]
    assert [text for path in paths for text in texts(path) if TERMINAL.search(in_console(text))] == []


def test_every_control_that_is_named_exists():
    own = Path(advice.__file__)
    captions = {text.replace("&", "") for path in own.parents[1].rglob("*.py") if path != own for text in texts(path)}
    assert {name for text in texts(own) for name in re.findall("“(.*?)”", text)} - captions == set()


def test_a_file_s_name_is_left_alone():
    assert in_console("clips/--input and a--skip.mp4 are missing.") == "clips/--input and a--skip.mp4 are missing."


def test_a_full_stop_is_no_part_of_a_number():
    assert in_console("It cannot fill buffer_seconds = 20. Wait.") == "It cannot fill the buffer's 20 s. Wait."

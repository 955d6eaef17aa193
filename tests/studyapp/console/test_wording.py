"""The console shares its messages with the commands, so the first tests read them all from the source."""

import ast
import json
import pickle
import re
from functools import cache
from pathlib import Path

import pytest

from assets import messages
from assets.messages import Message, cause_and_remedy, flag, from_json, plan_key, to_json
from sessions import editing
from sessions.plan import KEYS
from studyapp.console.command import Command
from studyapp.console.models import changing, wording
from studyapp.console.models.live import Live
from studyapp.console.models.wording import CONTROLS, NOUNS, PHRASES, in_console
from studyapp.error_messages import explain
from studyapp.errors import InputError
from studyapp.station.report import Report
from studyapp.tables.options import column_option
from tests.support.records import PLAN, make_study

ROOT = Path(__file__).resolve().parents[3]
FIELDS = "|".join(name.rpartition(".")[2] for name, key in KEYS.items() if key.label and "_" in name)
TERMINAL = re.compile(
    r"(?<![\w-])--[a-z]{2}|(`|: )studyapp [a-z]|(under|a) \[+[a-z]+\]|\b(sound|fit|tier|control) = "
    rf"|in study\.toml| ({FIELDS})\b|^({FIELDS}) "
)
# What the console never calls, or calls only about a plan that was broken in an editor.
ELSEWHERE = re.compile(
    r"^studyapp/(cli|api|demo|console|report/sections/methods)|^sessions/(plan|words|migrations)|"
    r"modelfile|predicting|scoring/request|cluster|simulation"
)
NO_FIELD = re.compile(r"--(group|rate|only-binary)")
MAKERS = {"flag", "command", "plan_key"}
OUR_ERRORS = re.compile(r"InputError|DataError|StudyError|StorageError|Failure")


@cache
def shown_modules():
    paths = [path for package in ("analysis", "sessions", "studyapp") for path in (ROOT / package).rglob("*.py")]
    names = [path.relative_to(ROOT).as_posix() for path in paths]
    return {name: ast.parse((ROOT / name).read_text(encoding="utf-8")) for name in names if not ELSEWHERE.search(name)}


def calls(tree, names):
    return [node for node in ast.walk(tree) if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names]


def plain_texts(tree):
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    skipped |= {id(node) for call in calls(tree, MAKERS) for node in ast.walk(call)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr) and id(node) not in skipped:
            skipped |= set(map(id, node.values))
            yield "".join(part.value if isinstance(part, ast.Constant) else "1" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.value


def flattened(tree):
    """The lines where an f-string takes in a reference, a name that holds one, or an error that may."""

    def holds(node, names):
        return bool(calls(node, MAKERS | {"Message", "column_option", "not_shares"})) or any(
            getattr(one, "id", "") in names for one in ast.walk(node)
        )

    def holders(nodes, names):
        for node in nodes:
            if isinstance(node, ast.Assign | ast.AugAssign) and holds(node.value, names):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                names |= {one.id for target in targets for one in ast.walk(target) if isinstance(one, ast.Name)}
            elif isinstance(node, ast.ExceptHandler) and node.name and OUR_ERRORS.search(ast.unparse(node.type)):
                names.add(node.name)
        return names

    constants = holders(tree.body, {"COLUMN"})
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        names = holders(ast.walk(function), set(constants))
        yield from (n.lineno for n in ast.walk(function) if isinstance(n, ast.FormattedValue) and holds(n.value, names))


def test_no_message_names_a_flag_a_command_or_a_key_but_by_reference():
    texts = [(name, text) for name, tree in shown_modules().items() for text in plain_texts(tree)]
    assert [(name, text) for name, text in texts if TERMINAL.search(text) and not NO_FIELD.search(text)] == []


def test_no_f_string_turns_a_reference_into_plain_text():
    assert list(flattened(ast.parse("def f():\n remedy = 'Use ' + flag('--skip')\n warn(f'No. {remedy}')"))) == [3]
    assert [(name, line) for name, tree in shown_modules().items() for line in flattened(tree)] == []


def test_the_console_has_words_for_every_reference():
    made = [call for tree in shown_modules().values() for call in calls(tree, MAKERS)]
    assert len(made) > 50
    names = {getattr(messages, call.func.id)(call.args[0].value).parts[0].name for call in made}
    worded = {name for name, control in (KEYS | CONTROLS).items() if control.label} | set(PHRASES) | set(NOUNS)
    assert names <= worded
    assert {name for name in [*PHRASES, *NOUNS, *CONTROLS] if name not in KEYS} <= names
    assert {name for name in names if not name.startswith(("--", "studyapp "))} <= set(KEYS)


def test_every_control_that_is_named_exists():
    own = Path(wording.__file__)
    sources = [path.read_text(encoding="utf-8") for path in own.parents[1].rglob("*.py") if path != own]
    captions = {text.replace("&", "") for source in sources for text in plain_texts(ast.parse(source))}
    named = {name for phrase in PHRASES.values() for name in re.findall("“(.*?)”", phrase)}
    assert (named | {CONTROLS[name].label for name in CONTROLS.keys() - KEYS.keys()}) - captions == set()


@pytest.mark.parametrize("name", ["segment_seconds.csv", "--input", "a --skip b.mp4", "[[rung]]", "{}"])
def test_a_file_s_name_is_left_alone(name):
    message = Message(f"{name} is odd.", "Add " + column_option("tvsq", "buffer_seconds") + ".")
    assert in_console(message) == f"{name} is odd. Add “Columns” tvsq=buffer_seconds."


def test_a_setting_is_said_with_its_value_and_each_place_once():
    fit, tier = plan_key("display.fit", "put fit = true", True), plan_key("display.tier", 'put tier = "ram"', "ram")
    assert in_console("So " + fit + ", or " + tier + ".") == (
        "So tick “Scale the picture to the screen” under Design, The subject's screen, "
        "or set “Frames wait” to “In memory”."
    )


def test_a_segment_longer_than_the_buffer_is_refused_in_the_console_s_words(tmp_path):
    folder = make_study(tmp_path, PLAN + '[[condition]]\nname = "a"\ntrace = "segment_seconds.csv"\n').folder
    with pytest.raises(InputError) as refusal:
        changing.edit_plan(folder, lambda text: editing.set_values(text, ("condition", 0), {"segment_seconds": 30}))
    assert str(refusal.value).endswith(
        "the buffer must hold one segment and what it needs to start playing. "
        "Raise “The buffer holds” under Streaming, “Player…”."
    )


ERROR = InputError(Message("It is short. Very.", "Add videos. Or use " + flag("--skip") + "."))
WORDED = "It is short. Very. Add videos. Or use “Seconds to skip” under Review, Analysis options."


def test_references_survive_wrapping_and_pickling():
    wrapped = pickle.loads(pickle.dumps(InputError("a.csv: " + str(ERROR))))
    assert str(wrapped) == "a.csv: It is short. Very. Add videos. Or use --skip."
    assert in_console(explain(wrapped).message) == f"a.csv: {WORDED}"
    assert in_console(Message("; ").join(["a", str(ERROR)])) == f"a; {WORDED}"


def test_references_survive_a_session_s_events():
    live = Live()
    live.take(json.dumps({"event": "warning", **to_json("text", str(ERROR))}))
    assert live.warnings == [WORDED]


def test_a_check_takes_the_remedy_that_is_marked_or_else_the_last_sentence():
    report = Report()
    with report.trying("videos"):
        raise ERROR
    (finding,) = json.loads(json.dumps(report.as_json()))["findings"]
    assert (finding["text"], finding["remedy"]) == ("It is short. Very.", "Add videos. Or use --skip.")
    assert WORDED.endswith(in_console(from_json("remedy", finding)))
    assert cause_and_remedy("One. Two. Three.") == ("One. Two.", "Three.")


def test_references_survive_a_command_s_standard_error(qtbot, tmp_path):
    command = Command(None, ["erase", str(make_study(tmp_path).folder), "--subject=nobody", "--yes"])
    with qtbot.waitSignal(command.ended, timeout=60_000):
        command.start()
    assert command.error.endswith("has no subject 'nobody'. The Subjects screen lists the subjects.")

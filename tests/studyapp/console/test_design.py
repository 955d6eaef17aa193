import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QTabWidget

from sessions.plan import load_plan
from studyapp.console.pages.design.videos import VideosTab
from studyapp.study import new_study
from tests.support.commands import studyapp_process
from tests.support.records import make_study, rate
from tests.support.videos import write_video


@pytest.fixture
def study(operator, tmp_path):
    folder = new_study(tmp_path / "study").parent
    operator.open(folder)
    return folder


def drop(widget, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    manner = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(widget, QDragEnterEvent(QPoint(50, 50), *manner))
    QApplication.sendEvent(widget, QDropEvent(QPointF(50, 50), *manner))


def open_tab(operator, index):
    operator.shown(QTabWidget)[0].setCurrentIndex(index)
    operator.settle()


def test_a_new_study_never_replaces_one_and_is_remembered(operator, tmp_path):
    for _ in range(2):
        operator.menu("New study")
        operator.type("Name", "a/b")
        operator.type("Put it in", str(tmp_path))
        operator.press("Create")
    assert "is a study already" in operator.words()
    assert load_plan(tmp_path / "a-b").name == "a/b"
    operator.press("Cancel")
    operator.menu("Close the study")
    assert operator.rows("Recent studies") == [["a-b", str(tmp_path / "a-b")]]


def test_a_folder_without_a_study_is_refused_and_left_alone(operator, tmp_path):
    (tmp_path / "empty").mkdir()
    operator.open(tmp_path / "empty")
    assert "holds no study" in operator.words()
    assert list((tmp_path / "empty").iterdir()) == []


def test_dropped_videos_get_their_facts_and_can_change_role(operator, study, tmp_path):
    files = [write_video(tmp_path / "a.mp4", 50, fps=25), write_video(tmp_path / "b_32x32_10fps.yuv", 30, (32, 32))]
    drop(operator.shown(VideosTab)[0], *files)
    operator.press("Add")
    assert "does not say its size" in operator.words()
    operator.press("Add")
    assert [row[1:6] for row in operator.rows("Videos")] == [
        ["a", "Test", "0:02", "64 × 48", "25 fps"],
        ["b_32x32_10fps", "Test", "0:03", "32 × 32", "10 fps"],
    ]
    assert not operator.field("Videos").topLevelItem(0).icon(0).isNull()
    operator.select("Videos", 1)
    operator.pick("Role", "Training")
    operator.select("Videos", 1)
    operator.press("Remove")
    session = load_plan(study).sessions[0]
    assert (session.training, session.tests) == ("videos/b_32x32_10fps.yuv", ())


def test_clips_are_built_after_an_estimate(operator, study, tmp_path):
    operator.press("Add source clips")
    operator.choose(write_video(tmp_path / "clip.y4m", 20, (192, 144), 10))
    assert operator.rows("Videos")[1][6] == "not built yet"
    operator.press("Build the stimuli")
    for name, value in (("Length", 2), ("Test videos", 1), ("Bitrates", 2)):
        operator.field(name).setValue(value)
    operator.type("Size", "191x144")
    operator.type("Frames a second", "10")
    operator.press("Continue")
    assert "even width" in operator.words()
    operator.type("Size", "192x144")
    operator.press("Continue")
    operator.press("Build")
    assert [row[1:4] for row in operator.rows("Videos")][-1] == ["one-test1", "Test", "0:02"], operator.words()


def test_options_and_questions_are_saved_and_outside_edits_are_kept(operator, study):
    with (study / "study.toml").open("a") as plan:
        plan.write("# typed in an editor meanwhile\n")
    open_tab(operator, 1)
    operator.type("Instructions", 'Watch <b>all</b>.\nSay "done".')
    operator.type("Labels", "Awful\n\nFine\n")
    operator.press("Ask for an overall")
    operator.pick("Monitor", "1:")
    operator.pick("Control", "Arrow keys")
    operator.pick("Order", "Balanced")
    open_tab(operator, 2)
    operator.press("Add a question")
    operator.type("Short name", "glasses")
    operator.type("Answers", "yes\nno")
    operator.press("Save")
    plan = load_plan(study)
    assert (plan.instructions, plan.labels) == ('Watch <b>all</b>.\nSay "done".', ("Awful", "Fine"))
    assert (plan.overall_score, plan.display.monitor, plan.control, plan.order) == (True, 1, "keys", "latin")
    assert [(question.name, question.choices) for question in plan.questions] == [("glasses", ("yes", "no"))]
    assert "# typed in an editor meanwhile" in (study / "study.toml").read_text()


def test_sessions_are_added_renamed_and_removed_and_a_twin_is_refused(operator, study):
    operator.press("New session")
    operator.type("Name", "ONE")
    operator.press("Save")
    assert "two sessions are named" in operator.words()
    operator.type("Name", "two")
    operator.press("Save")
    operator.press("Rename")
    operator.type("Name", "later")
    operator.press("Save")
    operator.pick("Session", "one")
    operator.press("Remove session")
    operator.press("Remove")
    assert [session.name for session in load_plan(study).sessions] == ["later"]


def test_a_plan_that_is_broken_outside_is_reported_until_it_is_mended(operator, study):
    good = (study / "study.toml").read_text()
    (study / "study.toml").write_text('nmae = "x"\n')
    operator.menu("Refresh")
    assert "line 1: 'nmae'" in operator.words()
    (study / "study.toml").write_text(good)
    operator.menu("Refresh")
    assert "nmae" not in operator.words()


def test_what_was_rated_keeps_its_role_and_its_session(operator, tmp_path):
    rate(make_study(tmp_path), "s01", "source")
    operator.open(tmp_path, "Design")
    assert "practice.mp4 is missing" in operator.words()
    before = load_plan(tmp_path)
    operator.select("Videos", 2)
    operator.pick("Role", "Hidden reference")
    assert "source has been rated" in operator.words()
    operator.press("OK")
    operator.press("Rename")
    assert "has to stay" in operator.words()
    assert load_plan(tmp_path) == before


def test_a_preview_that_the_command_refuses_says_why(operator, tmp_path):
    make_study(tmp_path, 'name = "p"\n[[session]]\nname = "one"\ntests = ["a.mp4"]\n')
    (tmp_path / "a.mp4").touch()
    operator.open(tmp_path)
    assert "a.mp4 is empty" in operator.words()
    operator.press("Preview")
    assert operator.front is not operator.window
    assert operator.words().strip() == studyapp_process("preview", tmp_path, status=2).stderr.strip()[len("Error: ") :]

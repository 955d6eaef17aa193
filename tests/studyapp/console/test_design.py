import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from sessions.backup import back_up_study
from sessions.plan import load_plan
from sessions.words import WORD_TITLES
from studyapp.console.pages.design.videos import VideosTab
from studyapp.study import new_study
from tests.support.commands import studyapp_process
from tests.support.records import PLAN, make_study, rate
from tests.support.speaker import private_room
from tests.support.videos import numbered, write_video


@pytest.fixture
def study(operator, tmp_path):
    folder = new_study(tmp_path / "study").parent
    operator.open(folder)
    return folder


def drop(widget, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    manner = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(widget, QDragEnterEvent(QPointF(50, 50), *manner))
    QApplication.sendEvent(widget, QDropEvent(QPointF(50, 50), *manner))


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
    operator.press("Join clips as one")
    operator.choose(write_video(tmp_path / "clip.y4m", 20, (192, 144), 10))
    assert operator.rows("Videos")[1][6] == "not built yet"
    operator.press("Build the stimuli")
    for name, value in (("Random test videos", 1), ("Bitrates", 2)):
        operator.field(name).setValue(value)
    operator.type("Size", "191x144")
    operator.press("Continue")
    assert "even width" in operator.words()
    operator.type("Size", "192x144")
    operator.press("Continue")
    operator.press("Build")
    assert [row[1:4] for row in operator.rows("Videos")][-1] == ["one-test1", "Test", "0:02"], operator.words()

    operator.tab("The subject's screen")
    operator.press("Play the videos")
    operator.tab("Videos")
    assert "out of date" in operator.rows("Videos")[-1][6]
    snapshot = operator.window.workspace.study.snapshot
    assert "changed since it was built" in snapshot.obstacle(snapshot.plan.sessions[0])
    operator.press("Undo")
    assert operator.rows("Videos")[-1][6] == "stimuli/one-test1.mp4"

    operator.open(back_up_study(study, tmp_path / "stick"), "Design")
    assert {row[6] for row in operator.rows("Videos")[1:]} == {"not in this folder"}
    snapshot = operator.window.workspace.study.snapshot
    assert "A backup holds no videos" in snapshot.obstacle(snapshot.plan.sessions[0])
    operator.open(study, "Design")

    (tmp_path / "clip.y4m").rename(tmp_path / "elsewhere.y4m")
    operator.menu("Refresh")
    operator.select("Videos", 0)
    assert "needed only to build them again" in operator.words()
    assert "remove it" not in operator.words()
    operator.press("Remove")
    assert "built videos would leave the session" in operator.words()
    operator.press("Cancel")
    operator.press("Build the stimuli")
    assert "Locate the file" in operator.words()
    operator.press("OK")
    operator.press("Locate the file")
    operator.choose(tmp_path / "elsewhere.y4m")
    assert load_plan(study).sessions[0].clips == ((tmp_path / "elsewhere.y4m").as_posix(),)
    assert operator.rows("Videos")[-1][6] == "stimuli/one-test1.mp4"


def test_short_small_clips_get_a_build_that_they_can_fill(operator, study, tmp_path):
    clips = [write_video(tmp_path / f"{name}.mp4", 150, (640, 360), 25, draw=numbered) for name in "ab"]
    operator.press("Join clips as one")
    operator.choose(*clips)
    operator.press("Build the stimuli")
    assert [operator.field(name).text() for name in ("Length", "Size", "Frames")] == ["12 s", "640x360", "25"]


def test_a_language_brings_its_words_and_each_can_be_replaced_and_restored(operator, study):
    operator.tab("Words")
    assert "model-made" not in operator.words()
    operator.pick("Language", "German")
    assert "model-made" in operator.words()
    assert len(operator.rows("Texts")) == len(WORD_TITLES)
    question = list(WORD_TITLES).index("overall_question")
    operator.select("Texts", question)
    operator.type("Wording", "Von {worst} bis {bset}?")
    operator.select("Texts", 0)
    assert operator.rows("Texts")[question] == ["Yours: Overall question", "Von Schlecht bis {bset}?"]
    operator.type("Wording", "only one")
    operator.select("Texts", question)
    assert "labels are not saved" in operator.words()
    assert "{bset} will be shown as it is" in operator.words()
    assert load_plan(study).labels[0] == "Schlecht"
    operator.press("Use the usual")
    assert not load_plan(study).words.model_fields_set


def test_sound_shares_and_the_tier_are_saved(operator, tmp_path):
    make_study(tmp_path, PLAN.replace('"b.mp4"', '"b.mp4", "c.mp4", "d.mp4"'))
    operator.open(tmp_path)
    operator.tab("The subject's screen")
    operator.press("Play the videos")
    for name, typed in (("Volume", "40"), ("Delay", "-20"), ("Tests for each", "2")):
        operator.type(name, typed)
    operator.press("Show a sync patch")
    operator.pick("Frames wait", "Decoded as it plays")
    plan = load_plan(tmp_path)
    assert (plan.sound, plan.speaker.volume, plan.speaker.delay_ms, plan.tests_per_subject) == (True, 0.4, -20, 2)
    assert (plan.display.sync_patch, plan.display.tier) == (True, "stream")
    assert "2 of 4 tests. After 3 subjects" in operator.words()
    operator.type("Tests for each", "0")
    operator.press("Show a sync patch")
    assert load_plan(tmp_path).tests_per_subject is None


def test_a_station_without_a_sound_device_says_so(operator, tmp_path):
    make_study(tmp_path)
    operator.open(tmp_path)
    operator.tab("The subject's screen")
    operator.press("Play the videos")
    assert "No sound device is connected." in operator.words()


def test_a_connected_sound_device_is_offered_and_saved_by_its_name(operator, tmp_path, monkeypatch):
    make_study(tmp_path)
    with private_room() as room:
        for name, value in room.env.items():
            monkeypatch.setenv(name, value)
        operator.open(tmp_path)
        operator.tab("The subject's screen")
        operator.press("Play the videos")
        operator.pick("Device", "default")
    assert load_plan(tmp_path).speaker.device == "default"


def test_several_tests_get_one_reference_which_is_listed_and_can_be_taken_away(operator, tmp_path):
    make_study(tmp_path / "study")
    operator.open(tmp_path / "study")
    operator.field("Videos").selectAll()
    operator.press("Score against")
    operator.press("Browse")
    (tmp_path / "notes.mp4").write_text("no video")
    operator.choose(tmp_path / "notes.mp4")
    assert "notes.mp4" in operator.words() and operator.field("Reference").count() == 1
    operator.press("Browse")
    operator.choose(write_video(tmp_path / "study" / "fox_64x48_25fps.yuv", 3))
    operator.press("Add")
    operator.press("Save")
    plan = load_plan(tmp_path / "study")
    assert plan.references(plan.sessions[0]) == dict.fromkeys("ab", "fox_64x48_25fps.yuv")
    assert operator.rows("Videos")[-1][2:6] == ["For scoring only", "0:00", "64 × 48", "25 fps"]
    operator.select("Videos", 4)
    operator.press("Remove")
    plan = load_plan(tmp_path / "study")
    assert plan.references(plan.sessions[0]) == dict.fromkeys("ab", "source.mp4")


def test_missing_clears_by_itself_when_the_file_is_back(operator, tmp_path):
    rate(make_study(tmp_path, 'name = "p"\n[[session]]\nname = "one"\ntests = ["a.mp4"]\n'), "s01", "a")
    video = write_video(tmp_path / "a.mp4", 3)
    operator.open(tmp_path)
    video.rename(tmp_path / "away.mp4")
    operator.menu("Design")
    assert "a.mp4 is missing" in operator.words()
    (tmp_path / "away.mp4").rename(video)
    operator.wait(lambda: operator.rows("Videos")[0][4] == "64 × 48")
    assert "missing" not in operator.words() + operator.rows("Videos")[0][6]


def test_options_and_questions_are_saved_and_outside_edits_are_kept(operator, study):
    with (study / "study.toml").open("a") as plan:
        plan.write("# typed in an editor meanwhile\n")
    operator.tab("Words")
    operator.type("Wording", "Awful\n\nFine\n")
    operator.select("Texts", 2)
    operator.type("Wording", 'Watch <b>all</b>.\nSay "done".')
    operator.tab("The subject's screen")
    operator.press("Ask for an overall")
    operator.pick("Monitor", "1:")
    operator.pick("Control", "Arrow keys")
    operator.pick("Order", "Balanced")
    operator.tab("Questions")
    operator.press("Add a question")
    operator.type("Short name", "glasses")
    operator.type("Answers", "yes\nno")
    operator.press("Save")
    plan = load_plan(study)
    assert (plan.wording.instructions, plan.labels) == ('Watch <b>all</b>.\nSay "done".', ("Awful", "Fine"))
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

"""Design: the study's videos, what the subject sees, and what they are asked. Each change is saved at once."""

from PySide6.QtWidgets import QTabWidget

from studyapp.console.command import Command
from studyapp.console.current import CurrentStudy
from studyapp.console.pages.design.options import OptionsTab
from studyapp.console.pages.design.questions import QuestionsTab
from studyapp.console.pages.design.videos import VideosTab
from studyapp.console.pages.page import Page
from studyapp.console.widgets.controls import button
from studyapp.console.widgets.dialogs import complain


class DesignPage(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self.videos = VideosTab(study)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.videos, "Videos")
        self.tabs.addTab(OptionsTab(study), "The subject's screen")
        self.tabs.addTab(QuestionsTab(study), "Questions")
        preview = button("&Preview as a subject", lambda: study.refresh(self._preview))
        onward = button("&Next: check the station", lambda: study.page_wanted.emit("Station check"))
        advice = "Choose what subjects will see. Every change is saved to study.toml at once."
        self.lay_out("Design", advice, [preview, onward], self.tabs)

    def _preview(self) -> None:
        study, session = self.study, self.videos.session
        obstacle = study.snapshot.obstacle(session) if session else "There is nothing to show yet. Add some videos."
        if obstacle or not session:
            complain(self, str(obstacle))
            return
        command = Command(self, ["preview", str(study.folder), f"--session={session.name}"])

        def ended() -> None:
            study.jobs.end()
            self.window().activateWindow()
            for warning in command.warnings:
                study.noticed.emit(warning, "warning")
            if command.error:
                complain(self, command.error)

        command.ended.connect(ended)
        if study.jobs.begin("Previewing, with nothing recorded", command.kill, "still"):
            command.start()

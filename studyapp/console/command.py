"""Runs a `studyapp` command that opens the subject's window, in its own process so that it shares no GIL."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, QProcess, QProcessEnvironment, QTemporaryDir, Signal

from assets.messages import AS_JSON, from_json
from studyapp.console.models.wording import in_console


def _worded(said: str) -> str:
    try:
        return in_console(from_json("text", json.loads(said.partition("\n")[0])))
    except (ValueError, AttributeError):  # as when Qt ends the process
        return said


class Command(QObject):
    line = Signal(str)
    """Each line of standard output, as it comes."""
    ended = Signal()

    def __init__(self, parent: QObject, arguments: Sequence[str]) -> None:
        super().__init__(parent)
        self.error: str | None = None
        """Once it has ended: why it failed, in the user's words."""
        self.warnings: list[str] = []
        self.killed = False
        self._name = arguments[0]
        self._process = QProcess(self)
        self._process.setProgram(sys.executable)
        self._process.setArguments(["-P", "-m", "studyapp", *arguments])  # -P: import nothing from the current folder
        environment = QProcessEnvironment.systemEnvironment()
        environment.insert(AS_JSON, "1")
        self._process.setProcessEnvironment(environment)
        # A file and not a pipe, so that a session can still warn, and go on, if the console is killed.
        self._scratch = QTemporaryDir()
        self._errors = Path(self._scratch.filePath("stderr"))
        self._process.setStandardErrorFile(str(self._errors) if self._scratch.isValid() else QProcess.nullDevice())
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.finished.connect(self._finish)
        self._process.errorOccurred.connect(self._fail_to_start)

    def start(self) -> None:
        self._process.start()

    def send(self, line: str) -> None:
        self._process.write(f"{line}\n".encode())

    def kill(self) -> None:
        self.killed = True
        self._process.kill()

    def _read(self) -> None:
        while self._process.canReadLine():
            self.line.emit(bytes(self._process.readLine().data()).decode(errors="replace").rstrip())

    def _finish(self, code: int, status: QProcess.ExitStatus) -> None:
        self._read()
        said = self._errors.read_text(encoding="utf-8", errors="replace") if self._errors.is_file() else ""
        self._scratch.remove()
        before, found, message = f"\n{said}".rpartition("\nError: ")
        lines = (before if found else said).splitlines()
        self.warnings = [_worded(line.removeprefix("Warning: ")) for line in lines if line.startswith("Warning: ")]
        if found:
            self.error = _worded(message.strip())
        elif (code or status == QProcess.ExitStatus.CrashExit) and not self.killed:
            last = f" Its last words were: {lines[-1]}" if lines else ""
            self.error = f"studyapp {self._name} ended before its time. What was recorded is kept; try again.{last}"
        self.ended.emit()
        self.deleteLater()

    def _fail_to_start(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self.error = f"{sys.executable} could not be started ({self._process.errorString()}). Restart the console."
            self.ended.emit()
            self.deleteLater()

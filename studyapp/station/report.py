"""What a station check found, and the verdict that follows."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Literal

from assets.messages import cause_and_remedy, to_json
from sessions.errors import StudyError
from studyapp.errors import Failure, InputError

Level = Literal["ok", "warning", "problem"]


@dataclass(frozen=True)
class Finding:
    topic: str
    level: Level
    text: str
    remedy: str = ""


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)
    measured: dict[str, object] = field(default_factory=dict)
    """The figures behind the findings, for a program to read."""
    stalls: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    """The start and end of each, in seconds, for every ready-made test that has a reference."""
    notes: str = ""
    status: int = 0
    """The exit status: 2 if `run` would refuse the study, 1 if this station cannot run any."""

    @property
    def verdict(self) -> str:
        levels = {finding.level for finding in self.findings}
        return "not ready" if "problem" in levels else "ready with warnings" if "warning" in levels else "ready"

    def ok(self, topic: str, text: str) -> None:
        self._add(Finding(topic, "ok", text))

    def warning(self, topic: str, text: str, remedy: str) -> None:
        self._add(Finding(topic, "warning", text, remedy))

    @contextmanager
    def trying(self, topic: str) -> Iterator[None]:
        """Turn a refusal into a finding, so that one check lists every problem."""
        try:
            yield
        except (InputError, StudyError, Failure) as error:
            self._add(Finding(topic, "problem", *cause_and_remedy(str(error))))
            self.status = max(self.status, 1 if isinstance(error, Failure) else 2)

    def as_json(self) -> dict[str, object]:
        findings = [asdict(one) | to_json("text", one.text) | to_json("remedy", one.remedy) for one in self.findings]
        stalls = {"stalls": self.stalls} if self.stalls else {}
        return {"verdict": self.verdict, "findings": findings, **self.measured, **stalls, "notes": self.notes}

    def describe(self) -> str:
        width = max(len(finding.topic) for finding in self.findings)
        lines = []
        for finding in self.findings:
            start = f"{finding.level:<9}{finding.topic:<{width + 2}}"
            for text in filter(None, (finding.text, finding.remedy)):
                wrapped = textwrap.wrap(text, 90, break_long_words=False, break_on_hyphens=False)
                lines += [(" " * len(start) if number else start) + line for number, line in enumerate(wrapped)]
                start = " " * len(start)
        return "\n".join([*lines, "", f"Verdict: {self.verdict}."])

    def _add(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)

"""How a subject's progress is put into words."""

from collections.abc import Iterable
from dataclasses import dataclass

from sessions.status import Attendance
from sessions.subjects import Subject
from sessions.trials import Trial


@dataclass(frozen=True)
class Remark:
    text: str
    level: str = ""
    """`ok`, `warning`, `problem`, or nothing."""


def describe_attendance(attendance: Attendance) -> Remark:
    if attendance.question_open and attendance.done == attendance.total:
        return Remark("unfinished: the overall question", "problem")
    return {
        "not started": Remark("not started"),
        "unfinished": Remark(f"unfinished: {attendance.done} of {attendance.total}", "problem"),
        "troubled": Remark(f"done, {len(attendance.troubled)} troubled", "warning"),
        "done": Remark("done", "ok"),
    }[attendance.state]


def describe_trial(trial: Trial, attendance: Attendance) -> Remark:
    if not trial.complete:
        cut = f"stopped {trial.cut_short}"
        made_up = any(other.counts and other.video == trial.video for other in attendance.trials)
        return Remark(", ".join([cut, *trial.troubles]), "" if made_up else "problem")
    if not trial.counts:
        return Remark(", ".join(["replaced by a later attempt", *trial.troubles]))
    if trial.warnings:
        return Remark(", ".join(trial.troubles), "warning")
    return Remark(", ".join(["done" if trial.source == "rated" else trial.source, *trial.notes]), "ok")


def describe_subject(subject: Subject) -> str:
    remarks = ["simulated"] if subject.simulated else [] if subject.details.consent else ["no consent noted"]
    return ", ".join(([f"excluded: {subject.excluded}"] if subject.excluded else []) + remarks)


def last_visit(attendances: Iterable[Attendance]) -> str:
    began = max((visit.began for attendance in attendances for visit in attendance.visits), default=None)
    return f"{began:%Y-%m-%d %H:%M}" if began else ""

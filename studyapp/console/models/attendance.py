"""How a subject's progress is put into words."""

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
    return {
        "not started": Remark("not started"),
        "unfinished": Remark(f"unfinished: {attendance.done} of {attendance.total}", "problem"),
        "troubled": Remark(f"done, {len(attendance.troubled)} troubled", "warning"),
        "done": Remark("done", "ok"),
    }[attendance.state]


def describe_trial(trial: Trial, attendance: Attendance) -> Remark:
    if not trial.complete:
        cut = f"stopped after {trial.rated_frames} of {trial.frames} frames"
        made_up = any(other.counts and other.video == trial.video for other in attendance.trials)
        return Remark(", ".join([cut, *trial.troubles]), "" if made_up else "problem")
    if not trial.counts:
        return Remark(", ".join(["replaced by a later attempt", *trial.troubles]))
    if trial.troubles:
        return Remark(", ".join(trial.troubles), "warning" if trial.warnings else "")
    return Remark("done" if trial.source == "rated" else trial.source, "ok")


def describe_subject(subject: Subject) -> str:
    remarks = ["simulated"] if subject.simulated else [] if subject.details.consent else ["no consent noted"]
    return ", ".join(([f"excluded: {subject.excluded}"] if subject.excluded else []) + remarks)

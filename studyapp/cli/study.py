"""`new`, `status`, `merge`, `backup` and the commands that manage subjects."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from assets.wording import quoted
from studyapp.cli.terminal import JsonFlag, print_json, print_table, progress_bar, warn
from studyapp.errors import InputError

if TYPE_CHECKING:
    from sessions.status import Status

commands = typer.Typer()

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]
SubjectId = Annotated[str, typer.Option("--subject", metavar="ID", help="The subject's ID.")]

_AUDIT = (
    *("video", "role", "attempt", "source", "complete", "counts", "frames", "rated_frames", "late_frames"),
    *("worst_interval_ms", "refresh_hz", "pacing", "tier", "troubles", "warnings", "notes", "started_at"),
    *("method", "overall_score", "vote_seconds", "reference", "reference_frames"),
)


@commands.command()
def new(folder: Folder) -> None:
    """Start a study: write a commented study.toml."""
    from studyapp.study import new_study

    print(f"Wrote {new_study(folder)}. Name your videos in it, then check it with: studyapp check {quoted(folder)}")


@commands.command()
def status(folder: Folder, as_json: JsonFlag = False) -> None:
    """Show who has rated what, and how well it played."""
    from sessions.status import study_status
    from sessions.subjects import next_free_id
    from studyapp.study import open_study

    plan, store = open_study(folder)
    found = study_status(store, plan)
    if as_json:
        print_json({"study": plan.name, "sessions": found.sessions, "subjects": _subjects_json(found)})
    elif found.subjects:
        _print_status(found)
    else:
        command = f"studyapp run {quoted(folder)} --subject {quoted(next_free_id(store))}"
        print(f"Nobody has taken part yet. Begin with: {command}")


@commands.command()
def merge(
    folder: Folder,
    others: Annotated[list[Path], typer.Argument(metavar="OTHER_DIR...", help="Other stations' copies.")],
    same_person: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="An ID that one person was given at several stations.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add the ratings of other stations to a study."""
    from studyapp.exchange.merging import describe, merge_studies

    with progress_bar() as progress:
        merged = merge_studies(folder, others, same_person or (), progress)
    if as_json:
        print_json(asdict(merged))
    else:
        print(describe(merged))


@commands.command()
def backup(
    folder: Folder, destination: Annotated[Path, typer.Argument(metavar="TO_DIR", help="Where to keep the copy.")]
) -> None:
    """Copy a study's record and plan, without its videos, into a new dated folder."""
    from sessions.backup import back_up_study

    print(f"Backed up to {back_up_study(folder, destination, warn)}. The videos are not in it.")


@commands.command()
def exclude(
    folder: Folder, subject: SubjectId, reason: Annotated[str, typer.Option(help="The report prints this.")]
) -> None:
    """Leave a subject out of the analysis. `restore` undoes it."""
    from sessions import subjects
    from studyapp.study import open_study

    subjects.exclude(open_study(folder)[1], subject, reason)
    print(f"{subject} is left out of the analysis. Their ratings are kept.")


@commands.command()
def restore(folder: Folder, subject: SubjectId) -> None:
    """Take an excluded subject back into the analysis."""
    from sessions import subjects
    from studyapp.study import open_study

    subjects.restore(open_study(folder)[1], subject)
    print(f"{subject} is included in the analysis.")


@commands.command()
def rename(
    folder: Folder, subject: SubjectId, to: Annotated[str, typer.Option(metavar="ID", help="The new ID.")]
) -> None:
    """Give a subject another ID."""
    from sessions import subjects
    from studyapp.study import open_study

    print(f"{subject} is now {subjects.rename(open_study(folder)[1], subject, to)}.")


@commands.command()
def erase(
    folder: Folder, subject: SubjectId, yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False
) -> None:
    """Erase a subject who withdrew, from the record and the backups in reach. It lists what it cannot erase."""
    from sessions import erasure, subjects
    from studyapp.study import open_study

    store = open_study(folder)[1]
    again = erasure.is_erased(store, subject)
    subject = subject if again else subjects.known_subject(store, subject).id
    if not (yes or again):
        if not sys.stdin.isatty():
            raise InputError(f"Erasing {subject!r} from {folder} cannot be undone. Add --yes to confirm it.")
        typer.confirm(f"{erasure.erasure_question(subject)}\n\nErase?", abort=True, err=True)
    print(erasure.erasure_report(subject, erasure.erase(store, subject)))


def _subjects_json(found: "Status") -> list[dict[str, object]]:
    def session_json(subject: str, session: str) -> dict[str, object]:
        attendance = found.attendance[subject, session]
        trials = [{name: getattr(trial, name) for name in _AUDIT} for trial in attendance.trials]
        counts = {"done": attendance.done, "videos": attendance.total}
        visits = [
            {"began": visit.began.isoformat(), "ended": visit.ended.isoformat(), "station": visit.station}
            for visit in attendance.visits
        ]
        more = {"share": list(attendance.videos), "question_open": attendance.question_open, "visits": visits}
        return {"session": session, "state": attendance.state, **counts, "trials": trials, **more}

    return [
        {
            "subject": subject.id,
            "simulated": subject.simulated,
            "excluded": subject.excluded,
            "sessions": [session_json(subject.id, session) for session in found.sessions],
        }
        for subject in found.subjects
    ]


def _print_status(found: "Status") -> None:
    rows, remarks = [], []
    notes: list[str] = []
    for subject in found.subjects:
        label = subject.id + " (simulated)" * subject.simulated + " (excluded)" * bool(subject.excluded)
        if subject.excluded:
            remarks.append(f"{subject.id} is excluded: {subject.excluded}")
        for session in found.sessions:
            attendance = found.attendance[subject.id, session]
            played = [trial for trial in attendance.trials if trial.counts and trial.source == "rated"]
            late = str(sum(trial.late_frames or 0 for trial in played)) if played else ""
            worst = f"{max(trial.worst_interval_ms or 0 for trial in played):.1f} ms" if played else ""
            rated, came = f"{attendance.done} of {attendance.total}", ", ".join(map(str, attendance.visits))
            rows.append([label, session, attendance.state, rated, late, worst, came])
            if attendance.question_open:
                remarks.append(f"{subject.id}, {session}: left at the overall question, which resuming will ask")
            if attendance.stranded:
                remarks.append(f"{subject.id}, {session}: the videos that are still to be rated have left the plan")
            finished = {trial.video for trial in attendance.trials if trial.counts}
            for trial in attendance.trials:
                cut = [f"unfinished {trial.cut_short}"] * (trial.video not in finished)
                if cut or (trial.counts and trial.troubles):
                    text = f"{subject.id}, {session}, {trial.video}: {', '.join(cut + trial.troubles)}"
                    (remarks if cut or trial.warnings else notes).append(text)
    print_table(["subject", "session", "state", "rated", "late frames", "worst interval", "came"], rows)
    if remarks:
        print("", *remarks, sep="\n")
    if notes:
        print("", "Notes, which need no action:", *notes, sep="\n")

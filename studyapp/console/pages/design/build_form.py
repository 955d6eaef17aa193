"""Building the stimuli: settings that suit the clips, then an estimate to agree to, then the build."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from sessions.editing import clips_of
from sessions.plan import KEYS, Plan
from studyapp.console.current import CurrentStudy
from studyapp.console.models import streaming, tasks
from studyapp.console.models.building import Footage, read_footage
from studyapp.console.models.snapshot import Snapshot
from studyapp.console.widgets.controls import button, label, row
from studyapp.console.widgets.dialogs import Form, confirm
from studyapp.console.widgets.fields import KeyField, number_for


def drawn_tests(plan: Plan) -> int:
    return max((plan.drawn_tests(session) for session in plan.sessions if session.is_built), default=plan.build.tests)


def with_proposal(study: CurrentStudy, then: Callable[[dict[str, object]], object]) -> None:
    """Hand on the keys of [build] that would suit the clips."""
    if _is_settled(study.snapshot):
        then({})
    else:
        _with_footage(study, lambda footage: then(footage.proposal(study.snapshot.plan.build)))


def ask_build(parent: QWidget, study: CurrentStudy) -> None:
    _with_footage(study, partial(_ask, parent, study))


def _with_footage(study: CurrentStudy, then: Callable[[Footage], object]) -> None:
    snapshot, jobs = study.snapshot, study.jobs
    clips = [clip for session in snapshot.plan.sessions for clip in clips_of(snapshot.plan, session)]

    def finish(act: Callable[..., object], answer: object) -> None:
        jobs.end()
        act(answer)

    if not clips:
        jobs.failed.emit("There is nothing to build from. Add source clips under Videos.")
    elif missing := [clip for clip in clips if clip not in snapshot.stamps]:
        jobs.failed.emit(f"Building needs {missing[0]}, which has moved. Use “Locate the file…” under Videos.")
    elif jobs.begin("Reading the clips", None):
        task = partial(read_footage, study.folder, snapshot.text)
        jobs.media(task, partial(finish, then), partial(finish, jobs.failed.emit))


def _is_settled(snapshot: Snapshot) -> bool:
    """Whether videos or events were made for the format as it is, even if that is only the default."""
    return bool(snapshot.plan.conditions) or snapshot.has_built or bool(snapshot.absent)


def _ask(parent: QWidget, study: CurrentStudy, footage: Footage) -> None:
    plan = study.snapshot.plan
    build, sessions = plan.build, [session for session in plan.sessions if session.is_built]
    rated = any(study.snapshot.is_rated(session.name) for session in sessions)
    stored = Footage(build.seconds, build.size, build.fps).values() | {"tests": drawn_tests(plan), "rungs": build.rungs}
    stored["codec"] = build.codec

    def submit() -> None:
        texts = {"size": size.text().strip(), "fps": fps.text().strip(), "codec": codec.value}
        typed = {key: box.number for key, box in numbers.items()} | texts
        changed = {key: value for key, value in typed.items() if str(value) != str(stored[key])}
        study.edit_from(form, partial(streaming.set_build, values=changed), estimate)

    def estimate() -> None:
        study.jobs.long("Estimating the build", partial(tasks.estimate_build, study.folder), agree)

    def agree(found: tuple[str, list[str]] | None) -> None:
        if found is None:
            study.report("The stimuli are up to date.")
            return
        cost, warnings = found
        start = partial(
            study.jobs.long, "Building the stimuli", partial(tasks.build, study.folder, warnings), study.report
        )
        new = [warning for warning in warnings if warning not in study.notes_shown]
        question = "\n\n".join([cost, *new, "A build can be cancelled at any time, and carried on later."])
        confirm(parent, question, "Build", start)

    def show(values: dict[str, object]) -> None:
        for key in numbers.keys() & values.keys():
            numbers[key].setValue(int(str(values[key])))
        size.setText(str(values["size"]))
        fps.setText(str(values["fps"]))

    def show_rungs() -> None:
        numbers["rungs"].setEnabled(numbers["tests"].value() > 0 and not rated)

    scope = "These are fixed, as built videos have been rated." if rated else "These hold for every built session."
    form = Form(parent, "Build the stimuli", f"{scope} You will see the time and disk first.", "Continue", submit)
    numbers = {key: number_for(KEYS[f"build.{key}"]) for key in ("seconds", "tests", "rungs")}
    form.add(KEYS["build.seconds"].caption, numbers["seconds"])
    size, fps = (form.add_text(KEYS[f"build.{key}"].caption) for key in ("size", "fps"))
    give, take = (
        label(f"The clips can give {footage}.", "muted", wrap=False),
        button("&Use that", lambda: show(footage.values())),
    )
    form.fields.addRow(row(give, take, grow=give))
    codec = KeyField(form.fields, KEYS["build.codec"], build.codec)
    form.add(KEYS["build.tests"].caption, numbers["tests"])
    if not plan.rungs and not all(session.bitrates or build.bitrates for session in sessions):
        form.add(KEYS["build.rungs"].caption, numbers["rungs"])
    show(stored | ({} if _is_settled(study.snapshot) else footage.proposal(build)))
    for field in (*numbers.values(), size, fps, take, codec.widget):
        field.setEnabled(not rated)
    show_rungs()
    numbers["tests"].valueChanged.connect(show_rungs)
    form.open()

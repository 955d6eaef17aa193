"""Design's Streaming tab: the conditions, each on a timeline over the ladder."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from PySide6.QtWidgets import QFrame

from sessions.plan import Plan
from sessions.settings import CODEC_TITLES, MAX_STALL_SECONDS, STALL, Build, Condition, Rung
from studyapp.console.current import CurrentStudy
from studyapp.console.models import building, streaming, timeline
from studyapp.console.models.building import Preview
from studyapp.console.models.timeline import Events
from studyapp.console.pages.design import build_form, streaming_forms, video_forms
from studyapp.console.pages.design.timeline import RungEditor, Strip
from studyapp.console.pages.page import Page
from studyapp.console.widgets import controls, dialogs
from studyapp.console.widgets.controls import button, caption, column, label, menu_button, panel, restyle, row
from studyapp.console.widgets.fields import Number, Options

_HOW = "Drag a bar or its end. Double-click to split it, or in the Stall lane to add a stall."
_TRACES = ["Network traces (*.csv *.tsv *.txt *.xlsx)", "P.1203 input (*.json)"]


class StreamingTab(Page):
    def __init__(self, study: CurrentStudy, add_clips: Callable[[], object]) -> None:
        super().__init__(study)
        self._preview: tuple[object, Preview | str | None] = (None, None)
        """What was last asked for, and the answer if it has come. Text says what is wrong."""
        self.conditions = Options({})
        self.conditions.setMinimumContentsLength(4)
        self.conditions.activated.connect(lambda: self._select(self.conditions.currentData()))
        new = {"On the &timeline": self._add_plain, "From a network trace or P.1203 &file…": self._choose_trace}
        freezes = self._with(self._ask_freezes)
        more = {
            "&Freezes…": freezes,
            "&Name and sessions…": self._with(lambda one: streaming_forms.ask_place(self, study, one, self._select)),
            "&Duplicate": self._with(self._duplicate),
            "Remove the &condition…": self._with(self._remove),
        }
        ladder = button("&Ladder…", partial(streaming_forms.ask_ladder, self, study))
        random = partial(streaming_forms.ask_random_stalls, self, study)
        menus = (menu_button("Ne&w", new), menu_button("&More", more))
        tools = (*menus, None, ladder, button("&Random stalls…", random))
        top = row(caption("&Condition", self.conditions), self.conditions, *tools, grow=self.conditions)

        self.timeline = RungEditor()
        self.timeline.chosen_changed.connect(self._show_chosen)
        self.timeline.edited.connect(self._save)
        self.timeline.freeze_opened.connect(freezes)
        self.network, self.buffer = Strip("Network", "kbit/s", steps=True), Strip("Buffer", "s", steps=False)
        plots = column(self.timeline, self.network, self.buffer, shares=(4, 1, 1), spacing=4)
        self._said, self._notes = label(kind="muted"), label(kind="muted")
        self._stretch = button("Stre&tch to fit", self._stretch_events)
        self._event_bar, self._file_bar = self._make_event_bar(), self._make_file_bar()
        self._file_bar.hide()  # or its width would count until a condition is shown
        build = button("&Build…", partial(build_form.ask_build, self, study), primary=True)
        scroller = dialogs.scrolling(panel(plots))
        said = row(self._said, self._stretch, grow=self._said)
        actions = row(self._event_bar, self._file_bar, None, build)
        editor = column(top, scroller, said, self._notes, actions, grow=scroller, spacing=8)

        self._body = controls.stack(
            controls.empty_state(
                "Stalls and switches are built from source clips",
                "Add pristine footage first. Ready-made videos are shown as they are.",
                button("Add source &clips…", add_clips, primary=True),
            ),
            controls.empty_state(
                "Make this a streaming study",
                "You get a ladder of sizes and bitrates that suits your clips, and two conditions to edit:\n"
                "a stall, and a dip in quality. Each condition becomes a test video.",
                button("&Set up streaming", self._set_up, primary=True),
                button("Start from a &trace…", self._choose_trace),
                button("Only &random stalls…", random),
            ),
            panel(editor),
        )
        self.lay_out_tab(column(self._body))

    @property
    def condition(self) -> Condition | None:
        conditions = self.study.snapshot.plan.conditions
        return next(
            (one for one in conditions if one.name == self.conditions.currentData()), next(iter(conditions), None)
        )

    def fill(self) -> None:
        plan, condition = self.study.snapshot.plan, self.condition
        self._body.setCurrentIndex(2 if condition else int(any(session.is_built for session in plan.sessions)))
        self.conditions.offer({each.name: each.name for each in plan.conditions})
        if condition is None:
            return
        self.conditions.show_value(condition.name)
        self._event_bar.setVisible(bool(condition.events))
        self._file_bar.setVisible(not condition.events)
        if condition.events:
            self._show_events(plan, condition)
        else:
            self._show_file(plan, condition)

    def _make_event_bar(self) -> QFrame:
        line = self.timeline
        self.rung, self.length = Options({}), Number(0.1, MAX_STALL_SECONDS, " s")
        self.rung.setMinimumContentsLength(6)
        self.rung.setAccessibleName("Rung")
        self.rung.activated.connect(
            lambda: line.apply(timeline.with_rung(line.events, line.chosen, self.rung.currentData()))
        )
        self.length.edited.connect(lambda seconds: line.apply(timeline.resized(line.events, line.chosen, seconds)))
        self._split, self._drop = button("Spl&it", line.split), button("R&emove", line.remove)
        length = (caption("f&or", self.length), self.length)
        return panel(row(self.rung, *length, self._split, button("Add a &stall", line.add_stall), self._drop))

    def _make_file_bar(self) -> QFrame:
        self._player = button("Pl&ayer…", self._with(partial(streaming_forms.ask_player, self, self.study)))
        self._convert = button("Turn into &events", self._with(self._turn_into_events))
        locate = self._with(lambda one: video_forms.ask_locate(self, self.study, str(one.trace or one.p1203)))
        self._locate = button("L&ocate the file…", locate)
        return panel(row(self._player, self._convert, self._locate))

    def _show_events(self, plan: Plan, condition: Condition) -> None:
        self.timeline.show_events(condition.events, _titles(plan), condition.freezes, editable=True)
        for part in (self.network, self.buffer, self._notes):
            part.hide()
        self.rung.offer({rung.name: rung.name for rung in reversed(streaming.by_bitrate(plan.rungs, plan.build))})
        self._show_chosen()

    def _show_chosen(self) -> None:
        events, wanted = self.timeline.events, self.study.snapshot.plan.build.seconds
        name, seconds = events[self.timeline.chosen]
        stall, several = name == STALL, sum(other != STALL for other, _ in events) > 1
        self.rung.setPlaceholderText("Stall" if stall else name)
        self.rung.show_value(name)
        self.rung.setEnabled(not stall)
        self.length.show_steps(*((2, timeline.SHORTEST_STALL, 0.5) if stall else (0, 1, 1)))
        self.length.setMaximum(MAX_STALL_SECONDS if stall else timeline.content_seconds(events))
        self.length.show_value(seconds)
        self.length.setEnabled(stall or several)
        self._drop.setEnabled(stall or several)
        self._split.setEnabled(not stall and seconds > 1)
        fits = timeline.content_seconds(events) == wanted
        self._stretch.setVisible(not fits)
        if fits:
            self._say(f"{streaming.summary(events, self.timeline.freezes)} {_HOW}", "muted")
        else:
            self._say(
                f"The rungs play for {timeline.content_seconds(events)} s, but a video has {wanted} s.", "problem"
            )

    def _show_file(self, plan: Plan, condition: Condition) -> None:
        file = str(condition.trace or condition.p1203)
        stamp = self.study.snapshot.stamps.get(file)
        if (asked := (condition, plan.rungs, plan.build, stamp)) != self._preview[0]:
            self._preview = (asked, None if stamp else f"{file} is missing. Put it back, or locate it.")
            task = partial(building.preview_condition, self.study.folder, self.study.snapshot.text, condition.name)
            if stamp:
                self.study.jobs.media(task, partial(self._take, asked), partial(self._take, asked))
        answer = self._preview[1]
        preview = answer if isinstance(answer, Preview) else Preview()
        self.timeline.show_events(preview.events, _titles(plan, preview.new_rungs), preview.freezes, editable=False)
        self.network.show_curve(preview.network, self.timeline.seconds)
        self.buffer.show_curve(preview.buffer, self.timeline.seconds)
        self._player.setVisible(bool(condition.trace))
        self._convert.setEnabled(bool(preview.events))
        self._locate.setVisible(not stamp)
        self._stretch.hide()
        self._show_notes(preview.notes)
        if not isinstance(answer, Preview):
            self._say(answer or f"Playing {file}…", "problem" if answer else "muted")
        elif answer.warnings:
            warnings = (re.sub("^in condition", "In condition", warning) for warning in answer.warnings[:2])
            self._say(" ".join([streaming.summary(answer.events, answer.freezes), *warnings]), "warning")
        else:
            rough = " The build may differ a little." * bool(condition.trace)
            self._say(f"From {Path(file).name}: {streaming.summary(answer.events, answer.freezes)}{rough}", "muted")

    def _show_notes(self, notes: tuple[str, ...]) -> None:
        self._notes.setText("\n".join(notes))
        self._notes.setVisible(bool(notes))
        self.study.notes_shown.update(notes)

    def _take(self, asked: object, answer: Preview | str) -> None:
        if asked == self._preview[0]:
            self._preview = (asked, answer)
            self.fill()

    def _say(self, text: str, kind: str) -> None:
        snapshot, name = self.study.snapshot, self.conditions.currentData()
        videos = [(session.name, f"{session.name}-{name}") for session in snapshot.plan.sessions]
        outdated = {PurePosixPath(file).stem for file in snapshot.outdated}
        if kind != "problem" and (stale := [video for video in videos if video[1] in outdated]):
            text, kind = snapshot.outdated_advice(*stale[0]), "warning"
        self._said.setText(text)
        restyle(self._said, "kind", kind)

    def _with(self, act: Callable[[Condition], object]) -> Callable[[], object]:
        return lambda: act(self.condition) if self.condition else None

    def _select(self, name: str) -> None:
        self.fill()
        self.conditions.show_value(name)
        self.timeline.chosen = 0
        self.fill()

    def _save(self, events: Events) -> None:
        if self.condition:
            self.study.edit(partial(streaming.set_events, name=self.condition.name, events=events))

    def _ask_freezes(self, condition: Condition) -> None:
        if condition.events:
            streaming_forms.ask_freezes(self, self.study, condition)
        else:
            self.study.noticed.emit("This condition comes from a file. Turn it into events to add a freeze.", "warning")

    def _stretch_events(self) -> None:
        self._save(timeline.stretched(self.timeline.events, self.study.snapshot.plan.build.seconds))

    def _set_up(self) -> None:
        def set_up(format: dict[str, object]) -> None:
            self.study.edit(partial(streaming.set_up, format=format), self.timeline.setFocus)

        build_form.with_proposal(self.study, set_up)

    def _add_plain(self) -> None:
        name = streaming.free_name(self.study.snapshot.plan, "condition")
        self.study.edit(partial(streaming.add_plain_condition, name=name), partial(self._select, name))

    def _choose_trace(self) -> None:
        title = "A table of second and kbps, or P.1203's input"
        if self.study.jobs.is_free():
            dialogs.choose_file(self, title, self.study.folder, _TRACES, self._add_trace)

    def _add_trace(self, path: Path) -> None:
        study = self.study
        name = streaming.free_name(study.snapshot.plan, path.name.lstrip(".").partition(".")[0][:24])

        def add(format: dict[str, object], source: dict[str, object]) -> None:
            study.edit(
                partial(streaming.add_file_condition, name=name, source=source, format=format),
                partial(self._select, name),
            )

        def read(format: dict[str, object]) -> None:
            task = partial(building.take_trace, study.folder, study.snapshot.text, format, path)
            study.jobs.long(f"Reading {path.name}", task, partial(add, format))

        build_form.with_proposal(study, read)

    def _duplicate(self, condition: Condition) -> None:
        name = streaming.free_name(self.study.snapshot.plan, condition.name)
        change = partial(streaming.copy_condition, name=condition.name, new_name=name)
        self.study.edit(change, partial(self._select, name))

    def _remove(self, condition: Condition) -> None:
        question = f"Remove the condition “{condition.name}”? Its built videos and any ratings are kept."
        self.study.remove(partial(streaming.remove_condition, name=condition.name), question)

    def _turn_into_events(self, condition: Condition) -> None:
        if isinstance(preview := self._preview[1], Preview):
            change = partial(
                streaming.set_events,
                name=condition.name,
                events=preview.events,
                new_rungs=preview.new_rungs,
                freezes=preview.freezes,
            )
            self.study.edit(change, self.timeline.setFocus)


def _titles(plan: Plan, more: tuple[Rung, ...] = ()) -> dict[str, str]:
    rungs = streaming.by_bitrate([*plan.rungs, *more], plan.build)
    return {rung.name: _title(rung, plan.build) for rung in rungs}


def _title(rung: Rung, build: Build) -> str:
    """As in “low  AV1 240p15  200k”. The lane has little room."""
    codec = f"{CODEC_TITLES[rung.codec]} " if rung.codec else ""
    picture = f"{codec}{(rung.size or build.size)[1]}p" + (f"{float(rung.fps):.3g}" if rung.fps else "")
    rate = f"CRF {rung.crf}" if rung.crf else f"{rung.kbps:,}{'k' if codec or rung.fps else ' kbit/s'}"
    return f"{rung.name}  {picture}  {rate}"

"""Review: each video's traces beside its picture, then the analysis and the exports."""

import math
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QResizeEvent
from PySide6.QtWidgets import QTabWidget

from assets.roles import Role
from assets.wording import plural
from sessions.subjects import Subject
from studyapp.console.current import CurrentStudy
from studyapp.console.models import tasks
from studyapp.console.models.analysis_options import AnalysisOptions
from studyapp.console.models.pictures import Picture, read_picture, read_stretch
from studyapp.console.models.stalls import Stalls, known_stalls
from studyapp.console.models.traces import Traces, read_traces
from studyapp.console.pages import exchange
from studyapp.console.pages.analysis_form import ask_analysis_options
from studyapp.console.pages.conditions import ConditionsView
from studyapp.console.pages.page import Page
from studyapp.console.pages.subject_forms import toggle_exclusion
from studyapp.console.widgets import controls, dialogs
from studyapp.console.widgets.controls import button, caption, clock, column, label, panel, row
from studyapp.console.widgets.playback import Playback
from studyapp.console.widgets.plot import Chart, Line, Plot
from studyapp.console.widgets.still import Still
from studyapp.console.widgets.theme import tone
from studyapp.console.widgets.votes import VotesPlot

_KEY = "Blue: mean raw score and 95% interval. Grey: subjects. Orange: the chosen one."
_VOTES_KEY = "Blue: how many subjects gave each vote. Orange: the chosen one's. The strip is the video's time."
_STRIP = 130  # pixels: the plot over time, where votes take its room


class ReviewPage(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._videos: list[tuple[str, str]] = []
        """The (session, video) of each entry of `video`."""
        self._subjects: list[Subject] = []
        self.traces: Traces | None = None
        self._stalls: Stalls = {}
        self._options = AnalysisOptions()
        self._decoding = False
        self._pictured: object = None
        self.video = controls.choice()
        self.video.currentIndexChanged.connect(self._change_video)
        self.plot = Plot("Traces. Click, or use the arrow keys, to choose a moment")
        self.plot.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.plot.setCursor(Qt.CursorShape.CrossCursor)
        self.plot.sought.connect(self._sought)
        self.votes = VotesPlot()
        self.votes.hide()
        self.playback = Playback(self, study.jobs)
        self.playback.advanced.connect(self._show_played)
        self.playback.stopped.connect(self._stopped)
        self._play = button("&Play", self._toggle_play)
        self._length = 0.0
        self.still, self.moment = Still(), label()
        self._key, self._overall, self._reason = label(kind="muted"), label(), label(kind="problem")
        self.panel = controls.wrapping("Subjects", ["Subject", "Agreement", "Overall", "Remarks"])
        self.panel.headerItem().setToolTip(1, "Correlation with the mean of the other subjects, on this video")
        self.panel.itemSelectionChanged.connect(self._draw)
        self.exclude = button("E&xclude…", self._toggle)
        pick = row(caption("Vi&deo", self.video), self.video, self._play, grow=self.video)
        left = column(pick, self._overall, self.votes, self.plot, self._key, shares=(0, 0, 2, 1, 0))
        parts = (self.still, self.moment, self.panel, self._reason, row(self.exclude, None))
        self._right = panel(column(*parts, grow=self.panel))
        self.conditions = ConditionsView(study)
        self._views = QTabWidget()
        self._views.setDocumentMode(True)
        self._views.addTab(panel(row(left, self._right, grow=left), 4), "By video")
        self._views.addTab(self.conditions, "By condition")
        self._views.currentChanged.connect(lambda _: self.playback.stop())
        self._body = controls.stack(
            controls.empty_state(
                "No ratings yet",
                "A video appears here once a subject has rated it to its end.",
                button("Go to &Subjects", lambda: study.page_wanted.emit("Subjects"), primary=True),
                button("&Import ratings…", partial(exchange.ask_import, self, study)),
                button("&Rehearse…", partial(exchange.ask_rehearsal, self, study)),
            ),
            self._views,
        )
        always, self._trace_exports = exchange.exports(self, study, lambda: self._options)
        self._actions = [
            controls.menu_button("Expor&t", always | self._trace_exports),
            button("Analysis &options…", self._ask_options),
            button("&Analyse", self._analyse, primary=True),
        ]
        self.lay_out("Review", "Click the plot to see a moment.", [*self._actions], self._body)

    @property
    def chosen(self) -> tuple[str, str] | None:
        return self._videos[self.video.currentIndex()] if self._videos else None

    def fill(self) -> None:
        snapshot, chosen = self.study.snapshot, self.chosen
        roles = {(trial.session, trial.video): trial.role for trial in snapshot.trials if trial.counts}
        place = {str(role): index for index, role in enumerate(reversed(Role))}
        videos = sorted(roles, key=lambda key: (snapshot.status.sessions.index(key[0]), place[roles[key]], key[1]))
        if videos != self._videos:
            self._videos = videos
            self.video.blockSignals(True)
            self.video.clear()
            self.video.addItems([f"{video}  ({roles[session, video]}, session {session})" for session, video in videos])
            self.video.setCurrentIndex(videos.index(chosen) if chosen in videos else 0)
            self.video.blockSignals(False)
        self._body.setCurrentIndex(int(bool(videos)))
        plan = snapshot.plan
        self._views.tabBar().setVisible(any(video.condition for one in plan.sessions for video in plan.videos(one)))
        if self._views.tabBar().isHidden():
            self._views.setCurrentIndex(0)
        self.panel.headerItem().setText(2, "Vote" if plan.by_vote else "Overall")
        traced = self._traced()
        for entry in self._actions[0].menu().actions():
            entry.setVisible(traced or entry.text() not in self._trace_exports)
        for action in self._actions[1:]:
            action.setEnabled(bool(videos))
        self.study.jobs.quick(partial(known_stalls, self.study.folder, snapshot.checks), self._take_stalls)
        self._read()

    def resizeEvent(self, event: QResizeEvent) -> None:
        width = max(320, min(round(0.36 * self.width()), round(0.6 * self.height())))
        self._right.setMaximumWidth(width)
        self.still.fit_to(min(width, round(0.55 * self.height())))

    def hideEvent(self, event: QHideEvent) -> None:
        self.playback.stop()

    def _change_video(self) -> None:
        self.playback.stop()
        self._read()

    def _read(self) -> None:
        if chosen := self.chosen:
            snapshot = self.study.snapshot
            excluded = {subject.id for subject in snapshot.status.subjects if subject.excluded}
            read = partial(read_traces, snapshot.store, snapshot.plan, *chosen, excluded)
            self.study.jobs.quick(read, partial(self._take, chosen))

    def _traced(self) -> bool:
        snapshot = self.study.snapshot
        return not snapshot.plan.by_vote or any(trial.counts and not trial.by_vote for trial in snapshot.trials)

    def _ask_options(self) -> None:
        ask_analysis_options(self, self.study, self._options, self._set_options, self._traced())

    def _set_options(self, options: AnalysisOptions) -> None:
        self._options = options
        self._actions[1].setText(f"Analysis &options{f' ({options.changed} set)' * bool(options.changed)}…")

    def _take_stalls(self, stalls: Stalls) -> None:
        self._stalls = stalls  # the traces are queued behind them, and draw them

    def _take(self, chosen: tuple[str, str], traces: Traces) -> None:
        if chosen != self.chosen:
            return
        before = self._subject()
        self.panel.blockSignals(True)
        self.panel.clear()
        self.traces = traces
        self._subjects = [subject for subject in self.study.snapshot.status.subjects if subject.id in traces.scores]
        for subject in self._subjects:
            agreement = traces.agreement[subject.id]
            remarks = ["simulated"] * subject.simulated + ["excluded"] * bool(subject.excluded)
            remarks += ["earlier design"] * (subject.id in traces.changes)
            overall = f"{traces.overall[subject.id]:.0f}" if subject.id in traces.overall else "–"
            cells = [subject.id, "–" if math.isnan(agreement) else f"{agreement:.2f}", overall, ", ".join(remarks)]
            item = controls.add_row(self.panel, cells)
            item.setForeground(3, tone("problem" if subject.excluded else "muted"))
            if changes := traces.changes.get(subject.id):
                item.setToolTip(3, controls.tooltip(f"Since they rated, {'; '.join(changes)}."))
            if before and before.id == subject.id:
                self.panel.setCurrentItem(item)
        self.panel.blockSignals(False)
        self.panel.setColumnHidden(2, not traces.overall)
        self.panel.setColumnHidden(1, not traces.mean)
        if opinion := traces.opinion:
            name, digits = ("Overall score (MOS)", 1) if traces.mean else ("MOS", 2)
            spread = "" if math.isnan(opinion.ci) else f" ± {opinion.ci:.{digits}f}"
            voters = plural(opinion.subjects or 0, "subject")
            self._overall.setText(f"{name}: {opinion.mos:.{digits}f}{spread}, from {voters}")
        self._overall.setVisible(opinion is not None)
        self._draw()
        if not self.playback.playing:
            self.plot.seek(self.plot.moment or 0.0)

    def _subject(self) -> Subject | None:
        index = controls.selected_row(self.panel)
        return None if index is None else self._subjects[index]

    def _draw(self) -> None:
        traces, chosen = self.traces, self._subject()
        self.exclude.setEnabled(chosen is not None)
        self.exclude.setText("R&estore this subject" if chosen and chosen.excluded else "&Exclude this subject…")
        self._reason.setText(f"Excluded: {chosen.excluded}" if chosen and chosen.excluded else "")
        self._reason.setVisible(bool(self._reason.text()))
        if traces is None:
            return
        included = [subject for subject in self._subjects if not subject.excluded]
        lines = [Line(traces.scores[subject.id], "muted", width=1, opacity=0.45) for subject in included]
        lines.append(Line(traces.mean, width=3))
        if chosen:
            lines.append(Line(traces.scores[chosen.id], "chosen", dashed=bool(chosen.excluded)))
        labels = traces.labels if traces.mean and traces.limits == (0, 100) else ()
        stalls = self._stalls.get(self.chosen[1], []) if self.chosen else []
        stsq, kbps = traces.delivery.stsq if traces.limits == (0, 100) else (), traces.delivery.kbps
        lines += [Line(stsq, "ok", dashed=True)] * bool(stsq)
        more = {" Dashed green: quality (STSQ).": stsq, " Red: stalls.": stalls, " Below: the rung's bitrate.": kbps}
        self._key.setText(
            (_KEY if traces.mean else _VOTES_KEY) + "".join(text for text, drawn in more.items() if drawn)
        )
        seconds = len(traces.mean) or self._length or 1
        ticks = 6 if traces.mean else 0
        self.plot.show_chart(Chart(seconds, 1.0, lines, traces.band, labels, traces.limits, stalls, kbps, ticks))
        self.plot.setMinimumHeight(160 if traces.mean else _STRIP // 2)
        self.plot.setMaximumHeight(self.maximumHeight() if traces.mean else _STRIP if stsq else _STRIP // 2)
        self.votes.setVisible(not traces.mean)
        if not traces.mean:
            votes = [traces.overall[subject.id] for subject in included if subject.id in traces.overall]
            own = traces.overall.get(chosen.id) if chosen and not chosen.excluded else None
            self.votes.show_votes(votes, traces.vote_scale, traces.labels, own)

    def _sought(self) -> None:
        self.playback.stop()
        self._show_moment()

    def _toggle_play(self) -> None:
        snapshot, file, moment = self.study.snapshot, self._file(), self.plot.moment or 0.0
        if self.playback.playing:
            self.playback.stop()
        elif file in snapshot.stamps:
            width = round(self.still.width() * self.devicePixelRatioF())
            read = partial(read_stretch, self.study.folder / file, snapshot.plan.raw_format(file))
            at_end = moment >= min(self.plot.chart.seconds, self._length) - 0.2
            self._play.setText("&Pause")
            self.playback.play(lambda time_s: partial(read, time_s, width), 0.0 if at_end else moment)

    def _show_played(self, moment: float, picture: Picture) -> None:
        self._pictured = None
        self.still.show_content(picture)
        self.plot.follow(moment)
        self._show_moment()

    def _stopped(self, trouble: str) -> None:
        self._play.setText("&Play")
        if trouble:
            self.still.show_content(trouble)

    def _file(self) -> str:
        plan, name = self.study.snapshot.plan, self.chosen[1] if self.chosen else ""
        return next((video.file for each in plan.sessions for video in plan.videos(each) if video.name == name), "")

    def _show_moment(self) -> None:
        moment, traces = self.plot.moment or 0.0, self.traces
        second = min(int(moment), (len(traces.mean) or len(traces.delivery.stsq)) - 1) if traces else -1
        words = f"At {clock(moment)}"
        if traces and traces.mean and not math.isnan(traces.mean[second]):
            spread = "" if math.isnan(traces.ci[second]) else f" ± {traces.ci[second]:.1f}"
            words += f", the mean score is {traces.mean[second]:.1f}{spread}"
        if traces and traces.delivery.stsq:  # even if it is empty, so that the list below keeps its place
            words += f"\n{traces.delivery.describe(second)}"
        self.moment.setText(words)
        self._decode()

    def _decode(self) -> None:
        """One picture at a time, and then the latest that is wanted, so that dragging builds up no queue."""
        snapshot, chosen, moment = self.study.snapshot, self.chosen, self.plot.moment or 0.0
        if self._decoding or chosen is None or self.playback.playing:
            return
        file = self._file()
        self._play.setEnabled(file in snapshot.stamps)
        wanted = (file, snapshot.stamps.get(file), moment, self.still.width())
        if file not in snapshot.stamps:
            self._pictured = None
            self.still.show_content("There is no picture, as this video's file is not in the study.")
        elif wanted != self._pictured:
            self._decoding, self._pictured = True, wanted
            width = round(self.still.width() * self.devicePixelRatioF())
            task = partial(read_picture, self.study.folder / file, snapshot.plan.raw_format(file), moment, width)
            self.study.jobs.media(task, self._show_picture, self._show_picture)

    def _show_picture(self, content: Picture | str) -> None:
        self._decoding = False
        self.still.show_content(content)
        if isinstance(content, Picture) and content.video_seconds != self._length:
            self._length = content.video_seconds
            if self.traces and not self.traces.mean:
                self._draw()
        self._decode()

    def _toggle(self) -> None:
        if subject := self._subject():
            toggle_exclusion(self, self.study, subject)

    def _analyse(self) -> None:
        def show(result: tuple[Path, str]) -> None:
            page, headline = result
            self.study.report(f"The report is {page}\n{headline}")
            dialogs.reveal(self, page)

        self.study.jobs.long("Analysing", partial(tasks.analyse, self.study.folder, self._options), show)

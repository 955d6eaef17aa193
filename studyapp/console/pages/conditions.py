"""Review by condition: each one's MOS with its interval, and a source's mean traces laid over each other."""

import math
from functools import partial

import numpy as np
import pyqtgraph as pg

from assets.wording import listed
from studyapp.console.current import CurrentStudy
from studyapp.console.models.conditions import ByCondition, ConditionMean, read_conditions
from studyapp.console.pages.page import Page
from studyapp.console.widgets import controls
from studyapp.console.widgets.controls import caption, column, label, panel, row
from studyapp.console.widgets.fields import Options
from studyapp.console.widgets.graphs import Graph, pen
from studyapp.console.widgets.plot import Chart, Line, Plot
from studyapp.console.widgets.theme import tone

_TONES = ("accent", "chosen", "ok", "text", "problem", "muted")


class MeansPlot(Graph):
    def __init__(self) -> None:
        super().__init__("Each condition's MOS, with its 95% interval")
        self.setMinimumSize(240, 100)
        self.means: list[ConditionMean] = []
        self.scale: tuple[float, float] | None = None

    def draw(self) -> None:
        if not self.means:
            return
        mos, ci = np.array([(one.mos, one.ci) for one in self.means]).T
        places, (lowest, highest) = -np.arange(len(mos)), self.scale or (np.nanmin(mos) - 1, np.nanmax(mos) + 1)
        names = [one.title[:24] for one in self.means]
        self.plot.getAxis("left").setTicks([list(zip(places, names, strict=True))])
        self.plot.getAxis("left").setWidth(max(map(self.fontMetrics().horizontalAdvance, names)) + 12)
        self.plot.getAxis("bottom").setTicks([[(value, f"{value:.3g}") for value in np.linspace(lowest, highest, 5)]])
        self.plot.setRange(xRange=(lowest, highest), yRange=(0.5 - len(mos), 0.5), padding=0.04)
        self.plot.addItem(pg.ErrorBarItem(x=mos, y=places, width=2 * np.nan_to_num(ci), pen=pen("accent", 2)))
        self.plot.addItem(pg.ScatterPlotItem(mos, places, size=10, pen=None, brush=tone("accent")))


class ConditionsView(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._found = ByCondition([], None, [], {}, (0, 100))
        self.source = Options({})
        self.source.setMinimumContentsLength(8)
        self.source.activated.connect(self._draw)
        self.plot, self.means = Plot("Each condition's mean trace"), MeansPlot()
        headers = ["Condition", "Trace", "Subjects", "MOS, all sources", "DMOS", "Not shown to differ from"]
        self.table = controls.wrapping("Conditions", headers)
        self._notes = label(kind="muted")
        pick = row(caption("Traces of one &source", self.source), self.source, grow=self.source)
        self._traces = panel(column(pick, self.plot, grow=self.plot))
        self._traces.hide()
        self._means = panel(column(label("MOS over all sources"), self.means, grow=self.means))
        plots = row(self._traces, self._means, shares=(3, 2), spacing=24)
        self.lay_out_tab(column(plots, self.table, self._notes, shares=(2, 1, 0)))

    def fill(self) -> None:
        self._notes.setText("Reading the ratings…")
        self.study.jobs.media(partial(read_conditions, self.study.folder), self._take, self._refuse)

    def _refuse(self, message: str) -> None:
        self._take(ByCondition([], None, [], {}, (0, 100)))
        self._notes.setText(message)

    def _take(self, found: ByCondition) -> None:
        self._found, chosen = found, self.source.currentData()
        self.source.offer({name: name for name in found.traces})
        self.source.show_value(chosen if chosen in found.traces else next(iter(found.traces), None))
        self.means.means, self.means.scale = found.means, found.scale
        self.means.redraw()
        self._means.setVisible(bool(found.means))
        self._traces.setVisible(bool(found.traces))
        notes = ["The traces are the included subjects' mean raw scores, with dots in stalls."] * bool(found.traces)
        notes += ["Intervals are of 95%, and pairs are tested at 5% by Holm's method.", *found.notes] * bool(
            found.means
        )
        self._notes.setText(" ".join(notes) or "No condition has been rated yet.")
        self._draw()

    def _draw(self) -> None:
        found = self._found
        traces, means = found.traces.get(self.source.currentData(), {}), {one.name: one for one in found.means}
        lines = {
            name: Line(scores, _TONES[index % len(_TONES)], dashed=bool(index // len(_TONES) % 2), stalls=stalls)
            for index, (name, (scores, stalls)) in enumerate(traces.items())
        }
        self.table.clear()
        for name in means | lines:
            line, one = lines.get(name), means.get(name)
            figures = [str(one.subjects), _figure(one.mos, one.ci), _figure(one.dmos, one.dmos_ci)] if one else []
            figures += [listed(one.alike) or "–"] if one else []
            key = ("╍╍╍" if line.dashed else "━━━") if line else ""
            item = controls.add_row(self.table, [one.title if one else name, key, *figures])
            item.setForeground(1, tone(line.tone if line else "text"))
        for index in range(1, 6):
            self.table.setColumnHidden(index, not (lines if index == 1 else means))
        seconds = max((len(line.scores) for line in lines.values()), default=1)
        self.plot.show_chart(Chart(seconds, 1.0, list(lines.values()), limits=found.limits))


def _figure(mean: float, ci: float) -> str:
    return "–" if math.isnan(mean) else f"{mean:.2f}" + ("" if math.isnan(ci) else f" ± {ci:.2f}")

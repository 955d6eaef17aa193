"""The figures of the measured quality and of the model. Each function draws on an empty figure."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.evaluate.accuracy import outages
from analysis.evaluate.bootstrap import Interval
from analysis.fit.estimation import OrderTrial
from analysis.model.hammerstein_wiener import Model
from analysis.model.properties import InitialState, System, input_curve, output_curve
from analysis.model.stalls import STALL
from analysis.series import Floats, Series
from studyapp.report.figures.drawing import BLUE, GREY, INK, ORANGE, PALE, RED, label
from studyapp.report.sections.phrases import significant

IMPULSE_SECONDS = 31
CURVES_ACROSS = 3


def videos(
    series: Sequence[Series], predictions: Sequence[Floats | None], notes: Sequence[str], skip: int, figure: Figure
) -> None:
    """One strip for each video: the measured band, and the prediction with its outages if there is one."""
    strips = figure.subplots(len(series), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, one, predicted, note in zip(strips, series, predictions, notes, strict=True):
        seconds = _measured(axes, one)
        if predicted is not None:
            axes.plot(seconds, predicted, color=ORANGE, label="Predicted")
            missed = outages(one, predicted, skip)
            if one.ci is not None:
                axes.plot(seconds[missed], predicted[missed], "x", color=RED, ms=3, mew=0.9, label="Outage")
            if skip:
                axes.axvspan(0.5, skip + 0.5, color=GREY, alpha=0.2, lw=0, label="Not scored")
        axes.set_title(label(one.video), pad=3)
        axes.set_title(note, loc="right", size=7.5, pad=3)
        axes.set_ylabel("TVSQ")
        axes.yaxis.set_major_locator(MaxNLocator(4))
    _time_axis(strips[-1], max(len(one.tvsq) for one in series))
    _legend(figure, figure.axes)


def ranking(rows: Sequence[tuple[str, float, Interval | None, bool]], title: str, figure: Figure) -> None:
    """A bar for each (name, value, interval, whether it is the model as chosen)."""
    axes = figure.subplots()
    places = np.arange(len(rows))
    axes.barh(places, [row[1] for row in rows], 0.62, color=[BLUE if row[3] else PALE for row in rows])
    for place, (_, value, interval, _) in enumerate(rows):
        if interval:
            axes.plot(interval, [place, place], "|-", color=INK, lw=0.8)
        end = (max(value, interval.high) if interval else value, place)
        axes.annotate(significant(value), end, (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, [label(row[0]) for row in rows])
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.margins(x=0.08)
    axes.set(xlabel=title, xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))


def orders(trials: Sequence[OrderTrial], used: int, figure: Figure) -> None:
    values = {
        "Lipschitz quotient": [trial.lipschitz for trial in trials],
        "Description length": [trial.description_length for trial in trials],
    }
    for axes, (title, y) in zip(figure.subplots(1, 2), values.items(), strict=True):
        axes.plot([trial.order for trial in trials], y, "o-", color=BLUE)
        axes.axvline(used, color=ORANGE, ls="--", lw=1, label="Order used")
        axes.set(xlabel="Order r", ylabel=title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _legend(figure, figure.axes)


def impulse(system: System, figure: Figure) -> None:
    axes = figure.subplots()
    h = system.impulse_response[:IMPULSE_SECONDS]
    axes.bar(np.arange(len(h)), h, 0.6, color=[ORANGE if d == system.peak_delay else BLUE for d in range(len(h))])
    axes.axhline(0, color=INK, lw=0.6)
    axes.set(xlabel="Delay d (s)", ylabel="h[d]", xlim=(-0.7, len(h) - 0.3))


def curves(model: Model, system: System, spans: Mapping[str, tuple[float, float]], figure: Figure) -> None:
    count = len(spans) + 1
    across = min(count, CURVES_ACROSS)
    panes = [figure.add_subplot(-(-count // across), across, number + 1) for number in range(count)]
    for axes, (name, span) in zip(panes, spans.items(), strict=False):
        axes.plot(*input_curve(model, name, *span), color=BLUE)
        axes.axvspan(*system.concave_over[name], color=PALE, alpha=0.45, lw=0)
        axes.set(title="Input", xlabel=label(name, 28), ylabel="u")
    panes[-1].plot(*output_curve(model), color=BLUE)
    panes[-1].set(title="Output", xlabel="v", ylabel="Predicted TVSQ")


def stall_responses(responses: Mapping[int, Floats], lead: int, figure: Figure) -> None:
    """By the stall's length. Each begins `lead` seconds before it."""
    axes = figure.subplots()
    for (length, values), colour in zip(responses.items(), (GREY, "#8fb8dd", BLUE, ORANGE, RED), strict=True):
        name = f"{length} s" if length else "No stall"
        axes.plot(np.arange(len(values)) + 1 - lead, values, "-" if length else "--", color=colour, label=name)
    axes.set(xlabel="Time from the stall’s start (s)", ylabel="Predicted TVSQ")
    axes.margins(x=0)
    _legend(figure, [axes])


def initial_state(series: Series, effect: InitialState, shown: int, figure: Figure) -> None:
    axes = figure.subplots()
    seconds = np.arange(1, shown + 1)
    axes.plot(seconds, series.tvsq[:shown], color=PALE, lw=3, label="Measured")
    axes.plot(seconds, effect.steady[:shown], color=ORANGE, label="Own start (as reported)")
    axes.plot(seconds, effect.zero[:shown], "--", color=INK, label="Zero start")
    axes.plot(seconds, effect.measured[:shown], ":", color=BLUE, lw=1.5, label="Start from measured TVSQ")
    axes.set_ylabel("TVSQ")
    _time_axis(axes, shown)
    _legend(figure, [axes])


def _measured(axes: Axes, series: Series) -> Floats:
    seconds = np.arange(1.0, len(series.tvsq) + 1)
    axes.plot(seconds, series.tvsq, color=BLUE, lw=0.8, marker="." if len(seconds) < 30 else "", label="Measured")
    inner = (series.ci, "Nominal interval, ci") if series.uncertainty is None else (series.uncertainty, "95% interval")
    outer = (None if series.ci is None else 2 * series.ci, "Twice ci")
    for (width, name), colour, depth in ((inner, "#a9c8e4", 1.4), (outer, "#dfeaf5", 1.3)):
        if width is not None:
            low, high = series.tvsq - width, series.tvsq + width
            axes.fill_between(seconds, low, high, color=colour, lw=0, zorder=depth, label=name)
    if STALL in series.inputs and (stalled := series.inputs[STALL] > 0).any():
        marks = [(second - 0.5, 1) for second in seconds[stalled]]
        axes.broken_barh(marks, (0, 0.05), transform=axes.get_xaxis_transform(), color=INK, lw=0, label="Stall")
    return seconds


def _time_axis(axes: Axes, seconds: int) -> None:
    axes.set(xlabel="Time (s)", xlim=(0.5, seconds + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 3, 5, 6, 10], min_n_ticks=1))


def _legend(figure: Figure, panes: Sequence[Axes]) -> None:
    entries = {name: mark for axes in panes for mark, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside upper right", ncols=len(entries), columnspacing=1.3)

"""The figures of the conditions. Each function draws on an empty figure."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.evaluate.against_mos import MetricAccuracy
from analysis.panel.conditions import GroupMean
from analysis.panel.joint import Indices
from analysis.panel.over_time import StallLength, StallResponse
from analysis.series import Floats
from studyapp.report.figures.drawing import BLUE, GREY, INK, ORANGE, RED, label

COLOURS = (BLUE, ORANGE, "#00876c", RED, "#7b4fa3", "#56b4e9", "#8c6d31", "#e377c2")
METRICS_ACROSS = 3
_MARKERS = "os^"


def means(
    conditions: Sequence[GroupMean], titles: Sequence[str], scale: tuple[float, float] | None, figure: Figure
) -> None:
    has_dmos = any(np.isfinite(one.dmos) for one in conditions)
    panels, places = figure.subplots(1, 1 + has_dmos, sharey=True, squeeze=False)[0], np.arange(len(conditions))
    parts = np.array([(mos, n) for n, one in enumerate(conditions) for mos in one.parts.values()]).reshape(-1, 2)
    panels[0].plot(parts[:, 0], parts[:, 1] + 0.24, "|", color=GREY, ms=4)
    figures = np.array([(one.mos, one.ci, one.dmos, one.dmos_ci) for one in conditions]).T
    for axes, title, (mean, ci) in zip(panels, ("MOS", "DMOS (higher is better)"), (figures[:2], figures[2:])):  # noqa: B905
        axes.errorbar(mean, places, xerr=np.nan_to_num(ci), fmt="o", color=BLUE, capsize=2, lw=1)
        axes.update_datalim([(end, 0) for end in scale or ()])
        axes.autoscale_view()
        axes.set_xlabel(title)
        axes.tick_params(axis="y", length=0)
    panels[0].set_yticks(places, list(map(label, titles)))
    panels[0].set_ylim(len(places) - 0.4, -0.6)


def traces(lines: Mapping[str, tuple[Floats, Floats, Floats]], references: set[str], figure: Figure) -> None:
    """By condition: its mean, that mean's half-width, and the share of each second that is stalled."""
    axes, colours, handles = figure.subplots(), iter(COLOURS * len(lines)), []
    for name, (mean, ci, stall) in lines.items():
        seconds = np.arange(1, len(mean) + 1)
        colour, style = (INK, "--") if name in references else (next(colours), "-")
        axes.fill_between(seconds, mean - ci, mean + ci, color=colour, alpha=0.13, lw=0)
        handles += axes.plot(seconds, mean, style, color=colour)
        axes.plot(seconds[stall >= 0.5], mean[stall >= 0.5], "o", color=colour)
    axes.set(xlabel="The viewer’s time (s)", ylabel="Mean rating")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(handles, [label(name, 24) for name in lines], loc="outside right upper")


def stalls(each: Sequence[StallResponse], lengths: Sequence[StallLength], figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    x = [one.length for one in each]
    left.plot(x, [one.drop for one in each], "_", color=GREY, ms=9)
    right.plot(x, [one.recovery for one in each], "_", color=GREY, ms=9)
    kinds = dict.fromkeys(one.kind for one in lengths)
    for kind in kinds:
        own, named = [one for one in lengths if one.kind == kind], f", {kind}" * ("freeze" in kinds)
        at, face = [one.length for one in own], "white" if kind == "freeze" else None
        cis = np.nan_to_num([one.ci for one in own])
        left.errorbar(at, [one.drop for one in own], cis, fmt="o-", color=BLUE, mfc=face, capsize=2)
        right.plot(at, [one.recovery for one in own], "o-", color=BLUE, mfc=face, label="nine tenths" + named)
        right.plot(at, [one.half_recovery for one in own], "s--", color=ORANGE, mfc=face, label="half" + named)
    right.legend()
    for axes, title in ((left, "Drop in the rating"), (right, "Time to regain it (s)")):
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
        axes.set(xlabel="Length of the stall (s)", ylabel=title)


def metrics(
    found: Mapping[str, tuple[Floats, MetricAccuracy]],
    mos: Floats,
    ci: Floats,
    conditions: Mapping[str, Indices],
    figure: Figure,
) -> None:
    """`conditions` has each one's videos. They are told apart as far as there are colours and markers."""
    drawn = np.logical_or.reduce([np.isfinite(values) for values, _ in found.values()])
    named = [(name, own) for name, own in conditions.items() if drawn[own].any()]
    looks = [(colour, marker) for marker in _MARKERS for colour in COLOURS]
    if len(named) > len(looks):
        named = []
    rest = np.setdiff1d(np.arange(len(mos)), [video for _, own in named for video in own])
    groups = [*zip((own for _, own in named), looks, strict=False), (rest, (GREY if named else BLUE, "o"))]
    across = min(len(found), METRICS_ACROSS)
    panels = figure.subplots(-(-len(found) // across), across, sharey=True, squeeze=False)
    for axes, (name, (values, accuracy)) in zip(panels.flat, found.items(), strict=False):
        x = np.linspace(np.nanmin(values), np.nanmax(values), 100)
        handles = []
        for own, (colour, marker) in groups:
            axes.vlines(values[own], (mos - ci)[own], (mos + ci)[own], color=colour, alpha=0.5, lw=0.7)
            handles += axes.plot(values[own], mos[own], marker, color=colour, ms=4, mew=0)
        axes.plot(x, accuracy.mapping(x), color=INK, lw=0.9)
        axes.set_xlabel(label(name))
    if named:
        names = [label(name, 16) for name, _ in named]
        figure.legend(handles[:-1], names, loc="outside upper center", ncols=8 if max(map(len, names)) < 8 else 5)
    for axes in panels[:, 0]:
        axes.set_ylabel("MOS")
    for axes in panels.flat[len(found) :]:
        axes.remove()

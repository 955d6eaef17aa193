"""The figures of the panel. Each function draws on an empty figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.evaluate.pooling import SUMMARIES
from analysis.panel.opinion import Opinion
from analysis.panel.reliability import Reliability
from analysis.panel.screening import LOW_AGREEMENT, SubjectHealth
from analysis.series import Floats
from studyapp.report.figures.drawing import BLUE, GREY, ORANGE, RED, label

MAX_NAMED_SUBJECTS = 60
_MAX_NAMED_SESSIONS = 8


def subjects(health: Sequence[SubjectHealth], figure: Figure) -> None:
    agreement, lag, scale = figure.subplots(1, 3, sharey=True)
    for flagged, colour, marker in ((False, BLUE, "o"), (True, RED, "D")):
        places = [n for n, one in enumerate(health) if (one.low_agreement or one.bt500_flag) == flagged]
        chosen = [health[n] for n in places]
        agreement.plot([one.agreement for one in chosen], places, marker, color=colour)
        lag.plot([one.lag_s for one in chosen], places, marker, color=colour)
        scale.hlines(places, [one.low for one in chosen], [one.high for one in chosen], color=colour, lw=2.5)
    agreement.axvline(LOW_AGREEMENT, color=RED, ls="--", lw=0.8)
    agreement.set(xlabel="Agreement with the others", xlim=(min(agreement.get_xlim()[0], 0), 1.03))
    reach = max(1.0, *np.abs(lag.get_xlim()))
    lag.axvline(0, color=GREY, lw=0.8)
    lag.set(xlabel="Lag behind the others (s)", xlim=(-reach, reach))
    scale.set_xlabel("Scores, 5th to 95th percentile")
    named = health if len(health) <= MAX_NAMED_SUBJECTS else []
    agreement.set_yticks(range(len(named)), [label(one.subject, 20) for one in named], size=7)
    agreement.set(ylabel="" if named else "Subjects", ylim=(len(health) - 0.4, -0.6))
    for axes in (lag, scale):
        axes.tick_params(axis="y", length=0)


def opinions(videos: Sequence[Opinion], figure: Figure) -> None:
    axes = figure.subplots()
    ranked = sorted(videos, key=lambda one: one.mos)
    places = np.arange(len(ranked))
    for name, colour, shift, figures in (
        ("As rated", BLUE, 0.15, [(one.mos, one.ci) for one in ranked]),
        ("Bias subtracted", ORANGE, -0.15, [(one.unbiased_mos, one.unbiased_ci) for one in ranked]),
    ):
        means, widths = np.array(figures).T
        axes.errorbar(means, places + shift, xerr=widths, fmt="o", color=colour, lw=0.9, label=name)
    axes.set_yticks(places, [label(one.video) for one in ranked], size=7)
    axes.set(xlabel="Overall score", ylim=(-0.6, len(ranked) - 0.4))
    figure.legend(loc="outside upper right", ncols=2)


def pooled(summaries: Floats, overall: Floats, figure: Figure) -> None:
    for axes, name, x in zip(figure.subplots(1, 3, sharey=True), SUMMARIES, summaries.T, strict=True):
        axes.plot(x, overall, "o", color=BLUE, mew=0, alpha=1 if len(x) < 50 else 0.45)
        axes.set_xlabel(f"{name.capitalize()} of TVSQ")
    figure.axes[0].set_ylabel("Overall score")


def predicted_overall(predicted: Floats, overall: Floats, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(predicted, overall, "o", color=BLUE, mew=0, alpha=1 if len(overall) < 50 else 0.45)
    axes.axline((float(np.nanmean(overall)),) * 2, slope=1, color=GREY, lw=0.8)
    axes.set(xlabel="Predicted overall score", ylabel="Overall score", box_aspect=0.8)


def narrowing(sessions: Sequence[Reliability], figure: Figure) -> None:
    axes = figure.subplots()
    named = len(sessions) <= _MAX_NAMED_SESSIONS
    lines = []
    for session, marker in zip(sessions, "os^Dv<>P" if named else [""] * len(sessions), strict=False):
        sizes, widths = zip(*session.ci_by_subjects.items(), strict=True)
        lines += axes.plot(sizes, widths, marker=marker, color=None if named else BLUE)
    if named:
        figure.legend(
            lines, [label(session.session, 24) for session in sessions], loc="outside right upper", title="Session"
        )
    axes.set(xlabel="Subjects", ylabel="Mean nominal ci (TVSQ points)", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))

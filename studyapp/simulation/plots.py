"""The plots of a simulation: one playback by every player, and quality against bitrate as thrift varies."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from shutil import copyfile

import numpy as np
from matplotlib.figure import Figure, SubFigure

from assets.progress import Progress
from studyapp.report.document import Plot
from studyapp.report.figures.drawing import BLUE, GREY, INK, ORANGE, PALE, RED, label, save_plot
from studyapp.simulation.playing import Figures, mean_figures
from studyapp.simulation.simulating import Simulation
from studyapp.stimuli.conditions.adaptation import RULES
from studyapp.system.files import replacing

_THRIFTS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7)
"""Shares of the span that the players' mean bitrate must buy."""
_MOST_SWEPT = 100
_ROW_INCHES, _SWEEP_INCHES = 1.05, 3.0
_LONGEST_SHOWN_STALL = 600


def write_plots(simulation: Simulation, path: Path, progress: Progress) -> None:
    """One figure, as PNG or PDF by the suffix of `path`."""
    height = _ROW_INCHES * len(simulation.played) + 0.9
    draw = partial(_draw, simulation, height, *_sweep(simulation, progress))
    with tempfile.TemporaryDirectory() as folder, replacing(path) as partial_path:
        plot = Plot("plot", "", height + _SWEEP_INCHES, draw)
        credit = "Simulated playback. The ratings are predicted, and no viewer gave them."
        made = save_plot(plot, Path(folder), simulation.model.fitted_on.simulated, credit, progress)
        copyfile(made.with_suffix(path.suffix.lower()), partial_path)


def _sweep(simulation: Simulation, progress: Progress) -> tuple[dict[float, Figures], dict[str, Figures], int]:
    """The controller at each thrift, and the other players, on the same spread of the traces, and their count."""
    step = -(-len(simulation.traces) // _MOST_SWEPT)
    traces, setting = list(simulation.traces.values())[::step], simulation.setting
    others = {name: mean_figures(played[::step]) for name, played in simulation.played.items()}
    megabits, swept = np.mean([one.kbps for one in others.values()]) / 1000, {}
    for done, share in enumerate(_THRIFTS):
        progress("Trying other thrifts", done, len(_THRIFTS))
        thrifty = replace(setting, player=replace(setting.player, thrift=(thrift := float(f"{share / megabits:.2g}"))))
        swept[thrift] = mean_figures([thrifty.played(trace, RULES["tvsq"], rated=False) for trace in traces])
    return swept, {name: one for name, one in others.items() if name != "tvsq"}, len(traces)


def _draw(
    simulation: Simulation,
    height: float,
    swept: dict[float, Figures],
    others: dict[str, Figures],
    traces: int,
    figure: Figure,
) -> None:
    rows = figure.add_gridspec(2, 1, height_ratios=(height, _SWEEP_INCHES))
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    _playbacks(simulation, above)
    name = simulation.setting.preferences.name
    for axes, key, title in zip(
        below.subplots(1, 2), ("quality", "stall_seconds"), (f"Mean {label(name)}", "Stalled seconds"), strict=True
    ):
        axes.plot(
            [one.kbps for one in swept.values()],
            [getattr(one, key) for one in swept.values()],
            "o-",
            color=BLUE,
            label="tvsq, by its thrift",
        )
        for (player, one), marker, colour in zip(others.items(), "sD^v", (GREY, INK, ORANGE, RED), strict=False):
            axes.plot(one.kbps, getattr(one, key), marker, color=colour, ms=5, label=player)
        axes.set(xlabel="Mean bitrate (kbit/s)", ylabel=title)
    rates, labelled = [one.kbps for one in swept.values()], np.inf
    for thrift, one in swept.items():
        if labelled - one.kbps < 0.12 * np.ptp(rates):  # or the labels would collide
            continue
        labelled = one.kbps
        below.axes[0].annotate(
            f"{thrift:g}",
            (one.kbps, one.quality),
            (-3, 3),
            textcoords="offset points",
            ha="right",
            size=6.5,
            color=BLUE,
        )
    below.axes[0].margins(0.1)
    below.axes[1].set_ylim(0, 1.15 * max(0.1, *(one.stall_seconds for one in (*swept.values(), *others.values()))))
    below.legend(*below.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    below.suptitle(f"Means over {traces} trace{'s' * (traces != 1)}", x=0.01, ha="left", size=9)


def _playbacks(simulation: Simulation, figure: SubFigure) -> None:
    """Of the first trace."""
    setting, (name, trace) = simulation.setting, next(iter(simulation.traces.items()))
    ladder, grid = setting.ladder, figure.subplots(len(simulation.played), 3, sharex="col", sharey="col", squeeze=False)
    for (rungs, buffer, rating), (player, played) in zip(grid, simulation.played.items(), strict=True):
        one = played[0]
        edges = np.append(0, ladder.lengths.cumsum())
        rungs.stairs(np.array(ladder.bitrates)[one.rungs], edges, color=BLUE, baseline=None)
        rungs.set(ylabel=player, ylim=(0, 1.08 * ladder.bitrates[-1]))
        times, held = np.array(setting.playback(trace, RULES[player]).buffer).T
        buffer.fill_between(times, held, color=PALE, ec=BLUE, lw=0.6)
        predicted = simulation.model.predict(setting.inputs(one.rungs, one.waits))
        rating.plot(np.arange(1, len(predicted) + 1), predicted, color=BLUE)
        for axes, waits in ((buffer, one.waits), (rating, np.minimum(one.waits, _LONGEST_SHOWN_STALL))):
            for start, wait in zip(edges[:-1] + waits.cumsum() - waits, waits, strict=True):
                if wait:
                    axes.axvspan(start, start + wait, color=ORANGE, alpha=0.5, lw=0.5)
    titles = ("Rung (its mean kbit/s)", "Buffer (s); stalls in orange", "Predicted rating")
    for top, bottom, title, clock in zip(grid[0], grid[-1], titles, ("Content", "Viewer’s", "Viewer’s"), strict=True):
        top.set_title(title, size=8)
        bottom.set_xlabel(f"{clock} time (s)")
    figure.suptitle(f"On the trace {label(name, 70)}", x=0.01, ha="left", size=9)

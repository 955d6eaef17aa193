"""The picture of a built session: its rungs, and each video's target against what it achieved."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from studyapp.stimuli.manifest import BuildRecord, BuiltVideo
from studyapp.stimuli.recipes import Recipe
from studyapp.system.files import replacing

MOST_VIDEOS = 12
_WIDTH, _TOP, _RUNGS, _VIDEO, _GAP, _FOOT = 10.0, 0.4, 2.8, 1.05, 0.42, 0.55  # inches


def plot_session(path: Path, recipe: Recipe, record: BuildRecord) -> None:
    names = list(recipe.targets)[:MOST_VIDEOS]
    height = _TOP + _RUNGS + len(names) * (_GAP + _VIDEO) + _FOOT
    figure = Figure(figsize=(_WIDTH, height), dpi=110)

    def panel(top: float, tall: float, left: float = 0.065, wide: float = 0.83) -> Axes:
        return figure.add_axes((left, 1 - (top + tall) / height, wide, tall / height))

    panels = [
        panel(_TOP, _RUNGS),
        *(panel(_TOP + _RUNGS + _GAP + n * (_GAP + _VIDEO), _VIDEO) for n in range(len(names))),
    ]
    edges = np.arange(recipe.settings.seconds + 1)
    _draw_rungs(panels[0], panel(_TOP, _RUNGS, 0.91, 0.015), edges.tolist(), record.sessions[recipe.session].rungs)
    for level in recipe.settings.level_range:
        panels[0].axhline(level, color="black", linewidth=0.8, linestyle="--")
    _title(panels[0], f"Session {recipe.session}: every rung, and the range of levels (dashed)")
    shown = [score for name in names for score in (*record.videos[name].stsq, *record.videos[name].target)]
    for axes, name in zip(panels[1:], names, strict=True):
        _draw_video(axes, edges.tolist(), name, record.videos[name])
        axes.set_ylim(min(shown) - 4, max(shown) + 4)
    for axes in panels:
        axes.set(xlim=(0, edges[-1]), ylabel="STSQ")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=8, labelbottom=axes is panels[-1])
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False, fontsize=9, borderpad=0)
    panels[-1].set_xlabel("time (s)")
    with replacing(path) as partial:
        figure.savefig(partial)


def _draw_rungs(axes: Axes, key: Axes, edges: Sequence[int], rungs: dict[int, list[float]]) -> None:
    colours, scale = colormaps["viridis"], LogNorm(min(rungs) / 1.05, max(rungs) * 1.05)
    for kbps, scores in rungs.items():
        axes.stairs(scores, edges, baseline=None, color=colours(scale(kbps)), linewidth=0.9)
    ticks = list(rungs)[:: -(-len(rungs) // 7)]
    axes.figure.colorbar(ScalarMappable(scale, colours), cax=key, ticks=ticks, format="{x:.0f}", label="kbit/s")
    key.yaxis.set_minor_locator(NullLocator())
    key.tick_params(labelsize=8)


def _draw_video(axes: Axes, edges: Sequence[int], name: str, video: BuiltVideo) -> None:
    axes.stairs(video.target, edges, baseline=None, color="#b8b8b8", linewidth=3, label="target")
    axes.stairs(video.stsq, edges, baseline=None, color="#0b5cad", linewidth=1, label="achieved")
    _title(axes, f"{name}: mean error {np.abs(np.subtract(video.stsq, video.target)).mean():.2f}")


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10, parse_math=False)

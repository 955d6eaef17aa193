"""The picture of a built source: its rungs, and over time each video's quality, rung, stalls and freezes."""

from collections.abc import Sequence
from itertools import accumulate, count, pairwise, takewhile
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from assets.roles import Role
from sessions.retry import discard
from sessions.settings import CODEC_TITLES
from studyapp.stimuli.conditions.network import NetworkTrace
from studyapp.stimuli.conditions.planned import Streaming
from studyapp.stimuli.conditions.playout import Rendition, Run, frames_in, size_name
from studyapp.stimuli.encoding.codecs import rough_kbps
from studyapp.stimuli.output.curves import curves_of, draw_curves
from studyapp.stimuli.output.manifest import BuildRecord, BuiltSession, BuiltVideo, ladder_file, plot_file
from studyapp.stimuli.recipes import Recipe
from studyapp.system.files import replacing

VIDEOS_A_PAGE = 12
_WIDTH, _TOP, _FOOT = 10.0, 0.4, 0.3  # inches, as are the next
_RUNGS, _QUALITY, _RUNG, _NETWORK, _WITHIN, _BETWEEN = 2.6, 0.95, 0.62, 0.85, 0.1, 0.58
_LEFT, _WIDE = 0.115, 0.78  # shares of the width
_BLUE, _GREY, _RED, _GREEN, _AMBER = "#0b5cad", "#b8b8b8", "#d1495b", "#1b7f5c", "#e0a000"
_LINES = dict(zip(CODEC_TITLES, ("-", "--", ":", "-."), strict=True))
_MOST_TICKS = 5


def plot_session(recipe: Recipe, record: BuildRecord) -> None:
    names = [video.name for video in recipe.videos if video.role != Role.REFERENCE]
    pages = [names[start : start + VIDEOS_A_PAGE] for start in range(0, len(names), VIDEOS_A_PAGE)]
    for spare in takewhile(Path.exists, (recipe.folder / plot_file(recipe.source, n) for n in count(len(pages) + 1))):
        discard(spare)
    _plot_ladder(recipe, record.sessions[recipe.source])
    for number, page in reversed(list(enumerate(pages, 1))):  # the first, when it is there, stands for all
        with replacing(recipe.folder / plot_file(recipe.source, number)) as partial:
            _page(recipe, record, page).savefig(partial)


def _plot_ladder(recipe: Recipe, session: BuiltSession) -> None:
    path = recipe.folder / ladder_file(recipe.source)
    if not (curves := curves_of(session)):
        discard(path)
        return
    reasons = dict.fromkeys(f"No BD-rate, as {one.found}." for one in curves.differences if isinstance(one.found, str))
    foot = 0.6 + 0.17 * len(reasons)
    figure = Figure(figsize=(_WIDTH, 5 + foot), dpi=110)
    axes = figure.add_axes((0.08, foot / (5 + foot), 0.89, 4.6 / (5 + foot)))
    axes.spines[["top", "right"]].set_visible(False)
    draw_curves(axes, recipe.title, curves, recipe.names)
    figure.text(0.08, 0.012, "\n".join(reasons), fontsize=9, va="bottom")
    with replacing(path) as partial:
        figure.savefig(partial)


def _page(recipe: Recipe, record: BuildRecord, names: Sequence[str]) -> Figure:
    videos, session = {name: record.videos[name] for name in names}, record.sessions[recipe.source]
    traces = {name: one.trace for name in names if isinstance(one := recipe.conditions.get(name), Streaming)}
    each = _BETWEEN + _QUALITY + _WITHIN + _RUNG
    height = _TOP + _RUNGS + len(names) * each + len(traces) * (_WITHIN + _NETWORK) + _FOOT + 0.2
    figure, top = Figure(figsize=(_WIDTH, height), dpi=110), 0.0
    longest = max(_times(video, recipe)[-1] for video in videos.values())

    def panel(gap: float, tall: float) -> Axes:
        nonlocal top
        top += gap + tall
        axes = figure.add_axes((_LEFT, 1 - top / height, _WIDE, tall / height), xlim=(0, longest))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=8, labelbottom=False)
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    _draw_rungs(panel(_TOP, _RUNGS), recipe, session)
    shown = [score for video in videos.values() for score in (*video.stsq, *video.target) if score is not None]
    for name, video in videos.items():
        panels = [panel(_BETWEEN, _QUALITY), panel(_WITHIN, _RUNG)]
        _draw_quality(panels[0], name, video, recipe, session)
        panels[0].set_ylim(min(shown, default=50) - 4, max(shown, default=50) + 4)
        _draw_rung(panels[1], video, recipe, session)
        if name in traces:
            panels.append(panel(_WITHIN, _NETWORK))
            _draw_network(panels[2], traces[name], video, recipe)
        _shade_stalls(panels, video, recipe)
        handles = [handle for axes in panels for handle in axes.get_legend_handles_labels()[0]]
        place: dict[str, Any] = {
            "loc": "lower right",
            "bbox_to_anchor": (1, 0.97),
            "ncols": len(handles),
            "borderpad": 0,
        }
        panels[0].legend(handles=handles, frameon=False, fontsize=8, **place)
        panels[-1].tick_params(labelbottom=True)
    panels[-1].set_xlabel("the viewer's time (s)")
    return figure


def _draw_rungs(axes: Axes, recipe: Recipe, session: BuiltSession) -> None:
    rates, seconds = sorted({_kbps(rendition, session) for rendition in session.renditions}), recipe.settings.seconds
    codecs = [codec for codec in _LINES if any(rendition.codec == codec for rendition in session.renditions)]
    colours, scale = colormaps["viridis"], LogNorm(rates[0] / 1.05, rates[-1] * 1.05)
    for rendition in session.renditions:
        known = session.scores(rendition)
        scores = [known.get(second, np.nan) for second in range(1, seconds + 1)]
        colour, line = colours(scale(_kbps(rendition, session))), _LINES[rendition.codec] if codecs[1:] else "-"
        axes.stairs(scores, range(seconds + 1), baseline=None, color=colour, linestyle=line, linewidth=0.9)
    if codecs[1:]:
        for codec in codecs:
            axes.plot([], color="black", linewidth=0.9, linestyle=_LINES[codec], label=CODEC_TITLES[codec])
        axes.legend(fontsize=8, ncols=len(codecs), loc="lower right", borderpad=0.2, edgecolor="none")
    key, ticks = axes.inset_axes((1.02, 0, 0.018, 1)), rates[:: -(-len(rates) // 7)]
    ticks = [ticks[0], *(tick for below, tick in pairwise(ticks) if scale(tick) - scale(below) > 0.05)]
    axes.figure.colorbar(ScalarMappable(scale, colours), cax=key, ticks=ticks, format="{x:.0f}", label="kbit/s")
    key.yaxis.set_minor_locator(NullLocator())
    key.tick_params(labelsize=8)
    for level in recipe.settings.level_range if recipe.targets else ():
        axes.axhline(level, color="black", linewidth=0.8, linestyle="--")
    what = "every rung, and the range of levels (dashed)" if recipe.targets else "the rungs, where a video uses them"
    _title(axes, f"{recipe.title}, by second of content: {what}")
    axes.set_ylabel("STSQ")
    axes.tick_params(labelbottom=True)


def _draw_quality(axes: Axes, name: str, video: BuiltVideo, recipe: Recipe, session: BuiltSession) -> None:
    if video.target:
        _steps(axes, video.target, video, recipe, _GREY, 3, "target")
        rungs = {rendition: session.scores(rendition) for rendition in set(video.playout.renditions)}
        achieved = [rungs[rendition][second] for second, rendition in enumerate(video.playout.renditions, 1)]
        name += f": mean error {np.abs(np.subtract(achieved, video.target)).mean():.2f}"
    scores = np.array(video.stsq, float)
    axes.stairs(scores, range(len(scores) + 1), baseline=None, color=_BLUE, linewidth=1, label="as shown")
    axes.set_ylabel("STSQ")
    _title(axes, name)


def _draw_rung(axes: Axes, video: BuiltVideo, recipe: Recipe, session: BuiltSession) -> None:
    renditions = video.playout.renditions
    # Those that it does not use are for scale. With several codecs they would crowd out the names of its own.
    others = [rung for rung in session.renditions if bool(rung.size) == bool(renditions[0].size)]
    others = others if len({rung.codec for rung in others}) == 1 else []
    ladder = sorted({*others, *renditions}, key=lambda rung: (_kbps(rung, session), rung))
    _steps(axes, [ladder.index(rendition) for rendition in renditions], video, recipe, "black", 1)
    ticks = np.unique(np.linspace(0, len(ladder) - 1, _MOST_TICKS).round().astype(int)).tolist()
    axes.set_yticks(ticks, [_name(ladder[tick], recipe) for tick in ticks], fontsize=7, parse_math=False)
    axes.set_ylim(-0.1 * len(ladder), 1.1 * len(ladder) - 1)
    for tick in () if all(rung.is_plain for rung in ladder) else ticks:
        axes.text(1.005, tick, _coding(ladder[tick], recipe), transform=axes.get_yaxis_transform(), size=7, va="center")


def _kbps(rung: Rendition, session: BuiltSession) -> float:
    """The real one, where it has no other."""
    return rung.kbps or fmean(session.real_kbps(rung).values() or [rough_kbps(rung)])


def _name(rung: Rendition, recipe: Recipe) -> str:
    return recipe.names.get(rung, f"{size_name(rung.size)} {rung.kbps}k" if rung.size else f"{rung.kbps} kbit/s")[:16]


def _coding(rung: Rendition, recipe: Recipe) -> str:
    rate = f" {float(recipe.settings.fps / rung.step):.3g} fps" * (rung.step > 1)
    return CODEC_TITLES[rung.codec] + rate + f" {rung.bits} bit" * (rung.bits > 8)


def _draw_network(axes: Axes, trace: NetworkTrace, video: BuiltVideo, recipe: Recipe) -> None:
    steps = int(np.searchsorted(trace.edges[:-1], video.buffer[-1][0]))
    axes.stairs(trace.kbps[:steps], trace.edges[: steps + 1], fill=True, color="#dcdcdc", label="throughput")
    _steps(axes, video.kbps, video, recipe, "black", 1, "bitrate")
    axes.set(ylabel="kbit/s", ylim=(0, None))
    buffer = axes.twinx()
    buffer.plot(*np.transpose(video.buffer), color=_GREEN, linewidth=1)
    axes.plot([], color=_GREEN, linewidth=1, label="buffer")
    buffer.set_ylabel("buffer (s)", color=_GREEN)
    buffer.set_ylim(0, None)
    buffer.tick_params(labelsize=8)
    buffer.spines["top"].set_visible(False)


def _shade_stalls(panels: Sequence[Axes], video: BuiltVideo, recipe: Recipe) -> None:
    spans = [
        (start, end - start)
        for event, (start, end) in zip(video.playout.events(), pairwise(_times(video, recipe)), strict=True)
        if not isinstance(event, Run)
    ]
    fps = recipe.settings.fps

    def shown_at(frame: int) -> float:
        return float((frame + sum(one.frames for one in video.stalls if frames_in(one.second, fps) <= frame)) / fps)

    frozen = [(shown_at(at), shown_at(at + frames - 1) + 1 / float(fps) - shown_at(at)) for at, frames in video.freezes]
    for name, own, colour in (("freeze", frozen, _AMBER), ("stall", spans, _RED)):
        for axes in panels if own else ():
            look: dict[str, Any] = {"color": colour, "alpha": 0.3, "label": name if axes is panels[0] else None}
            axes.broken_barh(own, (0, 1), transform=axes.get_xaxis_transform(), linewidth=0.5, **look)


def _steps(
    axes: Axes, values: Sequence[float], video: BuiltVideo, recipe: Recipe, colour: str, width: float, label: str = ""
) -> None:
    """Draw a value for each second of content at the viewer's time, with gaps for the stalls."""
    heights: list[float] = []
    edges = [0.0]
    for event, (start, end) in zip(video.playout.events(), pairwise(_times(video, recipe)), strict=True):
        own = [values[second] for second in event.seconds] if isinstance(event, Run) else [np.nan]
        heights += own
        edges += np.linspace(start, end, len(own) + 1)[1:].tolist()
    axes.stairs(heights, edges, baseline=None, color=colour, linewidth=width, label=label)


def _times(video: BuiltVideo, recipe: Recipe) -> list[float]:
    """When each event begins, and the last ends."""
    fps = float(recipe.settings.fps)
    lengths = (len(event.seconds) if isinstance(event, Run) else event.frames / fps for event in video.playout.events())
    return list(accumulate(lengths, initial=0.0))


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", y=1, fontsize=10, parse_math=False)  # y saves measuring the ticks

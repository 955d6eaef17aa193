"""A built source's ladder as curves of quality against real bitrate, one for each codec, and how they compare."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, cycle
from statistics import fmean
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from analysis.bjontegaard import FEWEST_POINTS, BdRate, Curve, bd_rate
from analysis.errors import DataError
from assets.wording import plural
from sessions.settings import CODEC_TITLES
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.output.manifest import BuiltSession

_COLOURS, _MARKERS = ("#0b5cad", "#e08a00", "#1b7f5c", "#a23b8f"), "os^Dv"
_LOOKS = dict(zip(CODEC_TITLES, zip(cycle(_COLOURS), cycle(_MARKERS)), strict=False))
_MOST_NAMED = 8


class Point(NamedTuple):
    kbps: float
    stsq: float
    rung: Rendition


class Difference(NamedTuple):
    anchor: str
    test: str
    found: BdRate | str
    """Or why there is no number."""


@dataclass(frozen=True)
class Curves:
    points: Mapping[str, list[Point]]
    """By the title of a codec, its bits and its frame rate, with rising bitrates."""
    seconds: int
    """How many each point is the mean of. They are the same ones for all."""
    left_out: list[Rendition]
    """The rungs that lack some of those."""

    @property
    def differences(self) -> list[Difference]:
        curves = [Curve(name, [p.kbps for p in own], [p.stsq for p in own]) for name, own in self.points.items()]
        curves.sort(key=lambda curve: len(curve.bitrates) < FEWEST_POINTS)
        found = []
        for anchor, test in combinations(curves, 2):
            if anchor is not curves[0] and len(test.bitrates) < FEWEST_POINTS:
                continue  # it has been said
            if self.points[anchor.name][0].rung.step != self.points[test.name][0].rung.step:
                found.append(Difference(anchor.name, test.name, "STSQ does not compare frame rates fairly"))
                continue
            try:
                found.append(Difference(anchor.name, test.name, bd_rate(anchor, test)))
            except DataError as error:
                found.append(Difference(anchor.name, test.name, str(error)))
        return found


def curves_of(session: BuiltSession) -> Curves | None:
    """A rung is encoded only where a video uses it. None if no two have a second in common."""
    known = {rung: frozenset(session.scores(rung).keys() & session.real_kbps(rung)) for rung in session.renditions}
    spans = dict.fromkeys(one & other for one, other in combinations(known.values(), 2) if one & other)
    if not spans:
        return None
    spans[frozenset.intersection(*known.values())] = None
    seconds = max(spans, key=lambda span: len(span) * sum(span <= own for own in known.values()))
    points: dict[str, list[Point]] = {}
    for rung in sorted(known, key=lambda rung: (rung.step, list(CODEC_TITLES).index(rung.codec), rung.bits)):
        if seconds <= known[rung]:
            kbps, stsq = (fmean(map(of.__getitem__, seconds)) for of in (session.real_kbps(rung), session.scores(rung)))
            title = CODEC_TITLES[rung.codec] + f" at {rung.bits} bits" * (rung.bits > 8)
            title += f" at 1/{rung.step} of the frame rate" * (rung.step > 1)
            points.setdefault(title, []).append(Point(kbps, stsq, rung))
    left_out = [rung for rung in known if not seconds <= known[rung]]
    return Curves({title: sorted(own, key=lambda p: p.kbps) for title, own in points.items()}, len(seconds), left_out)


def draw_curves(axes: Axes, title: str, curves: Curves, names: Mapping[Rendition, str]) -> None:
    """The key gives each codec's BD-rate against the first."""
    differences, count = curves.differences, sum(map(len, curves.points.values()))
    anchor = differences[0].anchor if differences else ""
    against = {one.test: one.found for one in differences if one.anchor == anchor}
    for name, points in curves.points.items():
        (colour, marker), deep = _LOOKS[points[0].rung.codec], points[0].rung.bits > 8
        if (found := against.get(name)) is not None:
            name += ": no BD-rate" if isinstance(found, str) else f": {found.percent:+z.1f}% against {anchor}"
        bitrates, scores, _ = zip(*points, strict=True)
        line, face = ("--", "white") if deep else ("-", colour)
        line = ":" if points[0].rung.step > 1 else line
        axes.plot(bitrates, scores, color=colour, marker=marker, linestyle=line, markerfacecolor=face, label=name)
        for point in points if count <= _MOST_NAMED else ():
            text, place = names.get(point.rung, "")[:16], (point.kbps, point.stsq)
            axes.annotate(text, place, (4, -8), textcoords="offset points", size=7, color=colour, parse_math=False)
    left_out = f", without {plural(len(curves.left_out), 'rung')} lacking some" * bool(curves.left_out)
    axes.set_title(f"{title}: the same {curves.seconds} s{left_out}", loc="left", parse_math=False)
    axes.set(xscale="log", xlabel="real bitrate (kbit/s)", ylabel="mean STSQ")
    axes.margins(0.08)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower right", frameon=False, fontsize="small", labelspacing=0.3, borderaxespad=0)

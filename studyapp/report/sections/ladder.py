"""The rungs as they were built, and how their codecs compare."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

from assets.wording import listed, plural
from sessions.plan import Plan
from sessions.settings import CODEC_TITLES, Build
from studyapp.errors import InputError
from studyapp.report.document import Block, Cell, Column, Lacking, Plot, Section, Table
from studyapp.report.figures.drawing import label
from studyapp.report.sections.phrases import span
from studyapp.stimuli.conditions.ladder import rendition_of
from studyapp.stimuli.conditions.playout import Rendition, size_name
from studyapp.stimuli.encoding.codec import Encoding, Options
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.pieces import encoding_of
from studyapp.stimuli.output.curves import Curves, curves_of, draw_curves
from studyapp.stimuli.output.manifest import BuiltSession, BuiltVideo, load_record

_MOST_NAMED, _MOST_DRAWN = 40, 12
_SPEED_OPTIONS = ("preset", "deadline", "cpu-used")


@dataclass(frozen=True)
class BuiltLadder:
    settings: Build
    names: Mapping[Rendition, str]
    """The plan's rungs, then any others that its videos have, such as those of P.1203's input."""
    sources: Mapping[str, BuiltSession]
    videos: Sequence[BuiltVideo]

    @property
    def rungs(self) -> list[Rendition]:
        """Where none is named, one stands for those of `bitrates`."""
        return list(self.names) or [Rendition(1, None, self.settings.codec)]

    @property
    def codecs(self) -> str:
        return _all_of(list(dict.fromkeys(CODEC_TITLES[rung.codec] for rung in self.rungs)))

    def sentences(self) -> Iterator[str]:
        return _sentences(self)

    def sections(self) -> list[Section]:
        return [Section("ladder", "The ladder", _blocks(self))] if self.names and self.sources else []

    def real_kbps(self, rung: Rendition) -> float | None:
        known = [kbps for source in self.sources.values() for kbps in source.real_kbps(rung).values()]
        return fmean(known) if known else None

    def options(self, rung: Rendition) -> Options:
        codec, format = CODECS[rung.codec], Format(*self.settings.size, self.settings.fps, "bt709")
        own = encoding_of(rung, Encoding(codec, format, self.settings.preset, codec.level_for(format, rung.kbps)))
        return codec.constant_quality(own, rung.crf) if rung.crf else codec.constant_bitrate(own, rung.kbps)


def read_ladder(plan: Plan, folder: Path) -> BuiltLadder:
    record, names = load_record(folder), dict[Rendition, str]()
    planned = (video.name for session in plan.sessions if session.is_built for video in plan.files(session))
    videos = [record.videos[name] for name in dict.fromkeys(planned) if name in record.videos]
    for rung in plan.rungs:
        with suppress(InputError):  # a rung that cannot be built is in no video
            names.setdefault(rendition_of(rung, plan.build), rung.name)
    shown = dict.fromkeys(rung for video in videos for rung in video.playout.renditions if rung.size)
    # A rung that no video has, and no player could choose, was not part of the study.
    if built := {*shown, *(rung for video in videos for rung in record.sessions[video.session].renditions)}:
        names = {rung: name for rung, name in names.items() if rung in built}
    names |= {rung: str(rung) for rung in shown if rung not in names}
    return BuiltLadder(plan.build, names, {video.session: record.sessions[video.session] for video in videos}, videos)


def _sentences(ladder: BuiltLadder) -> Iterator[str]:
    rungs, encoders = ladder.rungs, {}
    for rung in rungs:
        speed = ", ".join(f"{key} {value}" for key, value in ladder.options(rung).items() if key in _SPEED_OPTIONS)
        encoders[rung.codec] = f"{CODECS[rung.codec].encoder} ({speed})"
    lengths = [rung.segment_seconds for rung in rungs]
    by = _all_of(list(encoders.values()))
    yield (f"They were encoded by {by}, in segments of {span(min(lengths), max(lengths))} s with one keyframe each.")
    if told := [f"{name} ({_described(ladder, rung, len(encoders) > 1)})" for rung, name in ladder.names.items()]:
        yield f"The ladder had {plural(len(told), 'rung')}: {listed(told, _MOST_NAMED)}."
    if any(rung.step > 1 for rung in rungs):
        yield "At a lower frame rate, each frame was shown several times, which makes STSQ low and uneven."
    if any(rung.bits > 8 for rung in rungs):
        yield "Rungs of 10 bits were encoded from as many bits as their clips had, and were shown and scored at 8 bits."
    if frozen := sum(bool(video.freezes) for video in ladder.videos):
        yield f"In {plural(frozen, 'video')} the picture froze, and the content that a freeze covered was skipped."


def _blocks(ladder: BuiltLadder) -> list[Block]:
    found = {name: curves_of(source) for name, source in ladder.sources.items()}
    blocks: list[Block] = [*_rung_tables(ladder)]
    if curves := {name: one for name, one in found.items() if one}:
        drawn = dict(list(curves.items())[:_MOST_DRAWN])
        caption = (
            "Quality against real bitrate. A source’s rungs are compared on the seconds that they all have, and the "
            "key gives each codec’s BD-rate."
        ) + f" These are the first {len(drawn)} of {len(curves)} sources." * (len(drawn) < len(curves))
        height = 3.4 if len(drawn) == 1 else 2.6 * -(-len(drawn) // 2)
        blocks += [Plot("ladder", caption, height, partial(_draw, drawn, ladder.names)), _points(curves, ladder)]
    if rows := _differences(curves):
        blocks.append(_bd_table(rows))
    if len({(rung.codec, rung.bits) for rung in ladder.names}) > 1 and (
        apart := [name for name, one in found.items() if not one or len(one.points) < 2]
    ):
        blocks.append(
            Lacking(
                f"There is no BD-rate for the source {listed([f'“{name}”' for name in apart])}, as no two codecs were "
                "encoded on the same seconds. Give each rung a condition that plays it throughout."
            )
        )
    return blocks


def _all_of(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _described(ladder: BuiltLadder, rung: Rendition, with_codec: bool) -> str:
    real = ladder.real_kbps(rung)
    parts = (
        with_codec and CODEC_TITLES[rung.codec],
        "{} × {}".format(*rung.size or ladder.settings.size),
        rung.step > 1 and f"{float(ladder.settings.fps / rung.step):.4g} fps",
        rung.bits > 8 and f"{rung.bits} bits",
        f"CRF {rung.crf}" if rung.crf else f"{rung.kbps:,} kbit/s",
        real and f"{real:,.0f} kbit/s as encoded",
    )
    return ", ".join(part for part in parts if part)


def _rung_tables(ladder: BuiltLadder) -> tuple[Table, Table]:
    columns = (
        *(Column("rung", "Rung"), Column("codec", "Codec"), Column("size", "Size"), Column("fps", "Frames/s", 2)),
        *(Column("bits", "Bits", 0), Column("segment_seconds", "Segment (s)", 0), Column("crf", "CRF", 0)),
        *(Column("kbps", "nominal", 0, "Bitrate (kbit/s)"), Column("real_kbps", "real", 0, "Bitrate (kbit/s)")),
    )
    rows: list[list[Cell]] = [
        [
            *(name, CODEC_TITLES[rung.codec], size_name(rung.size or ladder.settings.size)),
            *(float(ladder.settings.fps / rung.step), rung.bits, rung.segment_seconds, rung.crf or None),
            *(rung.kbps or None, ladder.real_kbps(rung)),
        ]
        for rung, name in ladder.names.items()
    ]
    caption = (
        "The rungs. The real bitrate is the mean over the seconds that were encoded, of all sources. Every rung was "
        f"shown at {size_name(ladder.settings.size)} and at 8 bits."
    )
    options = [
        [name, CODECS[rung.codec].encoder, " ".join(f"{key}={value}" for key, value in ladder.options(rung).items())]
        for rung, name in ladder.names.items()
    ]
    asked = "Each rung’s encoder and FFmpeg’s options. To reach its bitrate, a segment may have been asked for another."
    of_encoders = (Column("rung", "Rung"), Column("encoder", "Encoder"), Column("options", "Options"))
    return Table("ladder", caption, columns, rows), Table("ladder-encoders", asked, of_encoders, options, on_page=False)


def _points(curves: Mapping[str, Curves], ladder: BuiltLadder) -> Table:
    columns = (
        *(Column("source", "Source"), Column("curve", "Curve"), Column("rung", "Rung")),
        *(Column("seconds", "Seconds", 0), Column("real_kbps", "kbit/s", 1), Column("stsq", "STSQ", 2)),
    )
    rows: list[list[Cell]] = [
        [source, title, ladder.names.get(point.rung, str(point.rung)), own.seconds, point.kbps, point.stsq]
        for source, own in curves.items()
        for title, points in own.points.items()
        for point in points
    ]
    return Table("ladder-points", "The points of the curves.", columns, rows, on_page=False)


def _differences(curves: Mapping[str, Curves]) -> list[list[Cell]]:
    """For each pair of codecs: a row for each source, and their mean."""
    pairs: dict[tuple[str, str], list[list[Cell]]] = {}
    for source, own in curves.items():
        for anchor, test, found in own.differences:
            numbers = (None, None, None, f"None, as {found}.") if isinstance(found, str) else (*found, "")
            pairs.setdefault((test, anchor), []).append([test, anchor, source, own.seconds, *numbers])
    for pair, rows in pairs.items():
        if len(known := [row[4] for row in rows if isinstance(row[4], float)]) > 1:
            remark = f"Of {len(known)} of the {len(curves)} sources." * (len(known) < len(curves))
            rows.append([*pair, "(mean)", None, fmean(known), None, None, remark])
    return [row for rows in pairs.values() for row in rows]


def _bd_table(rows: Sequence[Sequence[Cell]]) -> Table:
    columns = (
        *(Column("codec", "Codec"), Column("against", "Against"), Column("source", "Source")),
        *(Column("seconds", "Seconds", 0), Column("bd_rate", "BD-rate (%)", 1)),
        *(Column("stsq_from", "from", 1, "STSQ"), Column("stsq_to", "to", 1, "STSQ"), Column("remark", "Remark")),
    )
    caption = (
        "The Bjøntegaard difference in bitrate (BD-rate) at equal STSQ, over the range that both curves reach. A "
        "saving is negative. It compares the ladders with their sizes, by a metric and not by ratings."
    )
    return Table("bd-rate", caption, columns, rows, [index for index, row in enumerate(rows) if row[3] is None])


def _draw(curves: Mapping[str, Curves], names: Mapping[Rendition, str], figure: Figure) -> None:
    across = min(len(curves), 2)
    for place, (source, own) in enumerate(curves.items(), 1):
        draw_curves(figure.add_subplot(-(-len(curves) // across), across, place), label(source, 24), own, names)

"""What has been built, and from what: `stimuli/build.json`, and the two tables that are written from it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from sessions.retry import discard, move
from studyapp.errors import InputError
from studyapp.stimuli.conditions.playout import (
    FIRST_CODEC,
    Frozen,
    Playout,
    Rendition,
    Stall,
    ViewerSecond,
    size_name,
    viewer_seconds,
)
from studyapp.system.files import replacing, writing_to
from studyapp.tables.writer import write_table

STIMULI = "stimuli"
RECORD = f"{STIMULI}/build.json"
MANIFEST = f"{STIMULI}/manifest.csv"
RUNGS = f"{STIMULI}/rungs.csv"
_MANIFEST_COLUMNS = ("session", "video", "role", "file", "second", "target", "kbps", "stsq")
_RUNG_COLUMNS = ("session", "second", "kbps", "stsq")
_CODING_COLUMNS = ("codec", "fps", "bits", "crf")

_Cell = str | float | None
_Row = dict[str, _Cell]
_Places = Mapping[str, tuple[str, str | None]]
"""By video: the first session that shows it, and its condition."""


class Reference(BaseModel):
    recipe: str
    """A digest of all that decides the video. While it stands, the video is not built again."""
    sha256: str
    si: float
    ti: float
    silent_sha256: str | None = None
    """If it has sound: its hash without. The rungs go by that, so that sound costs no new encode."""


class BuiltVideo(BaseModel):
    """`stsq` has a value for each of the viewer's seconds, and the other lists for each second of content.

    The reference has only `stsq`, and only a drawn video has `target`.
    """

    session: str
    """The name of its source. It is a key of `BuildRecord.sessions`."""
    role: str
    file: str
    recipe: str
    sha256: str
    target: list[float] = []
    kbps: list[int] = []
    stsq: list[float | None]
    sizes: list[tuple[int, int]] = []
    """Of named rungs."""
    renditions: list[Rendition] = []
    """Only if `kbps` and `sizes` do not say all. A rung of `crf` has its real bitrate in `kbps`."""
    real_kbps: list[float] = []
    """Of the segment that each second lies in. Older records lack it."""
    stalls: list[Stall] = []
    freezes: list[Frozen] = []
    buffer: list[tuple[float, float]] = []
    """Of a simulated player, as in `Playback`."""
    shown: tuple[int, int] | None = None
    fps: Fraction | None = None
    """The first release recorded neither, and had no stalls."""

    @property
    def playout(self) -> Playout:
        """The reference has one rung, of 0 kbit/s."""
        kbps = self.kbps or [0] * len(self.stsq)
        renditions = map(Rendition, kbps, self.sizes) if self.sizes else map(Rendition, kbps)
        return Playout(tuple(self.renditions or renditions), tuple(self.stalls), tuple(self.freezes))

    @property
    def seconds(self) -> list[ViewerSecond]:
        return viewer_seconds(len(self.kbps or self.stsq), self.stalls, self.fps or Fraction(1), self.freezes)


class BuiltRung(BaseModel):
    kbps: int
    size: tuple[int, int]
    stsq: dict[int, float]
    """By second, from 1, for those that have been encoded."""
    real_kbps: dict[int, float] = {}
    """Likewise: that of the segment that the second lies in. Older records lack it."""
    codec: str = FIRST_CODEC
    crf: int = 0
    step: int = 1
    bits: int = 8
    segment_seconds: int = 1

    @property
    def rendition(self) -> Rendition:
        return Rendition(*(getattr(self, name) for name in Rendition._fields))


class BuiltSession(BaseModel):
    reference: Reference
    rungs: dict[int, list[float]]
    """The STSQ of each second, by kbit/s."""
    named_rungs: list[BuiltRung] = []
    preset: str | None = None
    codec: str = FIRST_CODEC
    """Of `rungs`."""
    rungs_real_kbps: dict[int, list[float]] = {}

    def scores(self, rendition: Rendition) -> dict[int, float]:
        """The STSQ by second, from 1."""
        if rendition.size is None:
            return dict(enumerate(self.rungs.get(rendition.kbps, []), 1))
        return next((rung.stsq for rung in self.named_rungs if rung.rendition == rendition), {})

    def real_kbps(self, rendition: Rendition) -> dict[int, float]:
        """By second, as `scores` are. Empty in an older record."""
        if rendition.size is None:
            return dict(enumerate(self.rungs_real_kbps.get(rendition.kbps, []), 1))
        return next((rung.real_kbps for rung in self.named_rungs if rung.rendition == rendition), {})

    @property
    def bitrates(self) -> list[Rendition]:
        return [Rendition(kbps, None, self.codec) for kbps in self.rungs]

    @property
    def renditions(self) -> list[Rendition]:
        return [*self.bitrates, *(rung.rendition for rung in self.named_rungs)]


class BuildRecord(BaseModel):
    format: Literal[1] = 1
    sessions: dict[str, BuiltSession] = {}
    videos: dict[str, BuiltVideo] = {}


def ladder_file(session: str) -> str:
    return f"{STIMULI}/{session}-ladder.png"


def plot_file(session: str, page: int = 1) -> str:
    return f"{STIMULI}/{session}-quality{f'.{page}' if page > 1 else ''}.png"


def p1203_file(video: str) -> str:
    return f"{STIMULI}/{video}.p1203.json"


def events_file(video: str) -> str:
    return f"{STIMULI}/{video}.events.toml"


def load_record(folder: Path) -> BuildRecord:
    path = folder / RECORD
    try:
        return BuildRecord.model_validate_json(path.read_bytes()) if path.is_file() else BuildRecord()
    except ValidationError:
        raise InputError(
            f"{path} is damaged, or is from a newer studyapp. Update studyapp, or delete the file and build again."
        ) from None


def save_record(folder: Path, record: BuildRecord) -> None:
    with replacing(folder / RECORD) as partial:
        partial.write_text(record.model_dump_json(), encoding="utf-8")


def write_tables(folder: Path, record: BuildRecord, listed: Collection[str], places: _Places | None = None) -> None:
    """The manifest of the `listed` videos, and the rungs of their sources.

    A study with neither named rungs nor stalls has only the columns of the paper's design. One of `[[source]]` tables
    gives `places`, and gets `source` and `condition` too. How a rung is coded is said only if some rung is not plain.
    """
    videos = {name: record.videos[name] for name in listed if name in record.videos}
    streaming = any(video.sizes or video.stalls for video in videos.values())
    rungs = (rung for video in videos.values() for rung in record.sessions[video.session].renditions)
    coded = not all(rung.is_plain for rung in rungs)
    columns = _MANIFEST_COLUMNS + ("stall", "media_second", "size") * streaming + ("source", "condition") * bool(places)
    of_rungs = _RUNG_COLUMNS + ("size",) * streaming
    for file, header, rows in (
        (MANIFEST, columns + (*_CODING_COLUMNS, "real_kbps") * coded, _manifest_rows(videos, places or {})),
        (RUNGS, of_rungs + (*_CODING_COLUMNS, "segment_seconds", "bytes") * coded, _rung_rows(record, videos)),
    ):
        _write_if_changed(folder / file, header, ([row.get(column) for column in header] for row in rows))


def _manifest_rows(videos: dict[str, BuiltVideo], places: _Places) -> Iterator[_Row]:
    for name, video in videos.items():
        session, condition = places.get(name, (video.session, None))
        own: _Row = {"session": session, "video": name, "role": video.role, "file": video.file}
        own |= {"source": video.session, "condition": condition}
        renditions = video.playout.renditions
        lists: dict[str, Sequence[float]] = {"target": video.target, "kbps": video.kbps, "real_kbps": video.real_kbps}
        for number, (second, stsq) in enumerate(zip(video.seconds, video.stsq, strict=True), 1):
            row = own | {"second": number, "stsq": stsq, "stall": second.stall, "media_second": second.media_second}
            if (main := second.main_second) is not None:
                row |= _coding(renditions[main], video) | {key: x[main] for key, x in lists.items() if x}
            yield row


def _rung_rows(record: BuildRecord, videos: dict[str, BuiltVideo]) -> Iterator[_Row]:
    for name, video in {video.session: video for video in videos.values()}.items():
        session = record.sessions[name]
        for rendition in session.renditions:
            real = session.real_kbps(rendition)
            own = _coding(rendition, video) | {"session": name, "kbps": rendition.kbps or None}
            for second, stsq in session.scores(rendition).items():
                yield own | {
                    "second": second,
                    "stsq": stsq,
                    "bytes": round(125 * real[second]) if second in real else None,
                }


def _coding(rendition: Rendition, video: BuiltVideo) -> _Row:
    size = rendition.size or video.shown
    return {
        "size": size and size_name(size),
        "codec": rendition.codec,
        "fps": round(float(video.fps / rendition.step), 3) if video.fps else None,
        "bits": rendition.bits,
        "crf": rendition.crf or None,
        "segment_seconds": rendition.segment_seconds,
    }


def _write_if_changed(path: Path, header: Sequence[str], rows: Iterable[Sequence[_Cell]]) -> None:
    """A build with nothing to do touches nothing, and so works while a spreadsheet holds the table open."""
    fresh = path.with_name(f".{path.stem}.partial.csv")
    try:
        write_table(fresh, header, rows)
        if not path.is_file() or path.read_bytes() != fresh.read_bytes():
            with writing_to(path):
                move(fresh, path)
    finally:
        discard(fresh)

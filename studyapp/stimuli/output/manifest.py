"""What has been built, and from what: `stimuli/build.json`, and the two tables that are written from it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from studyapp.errors import InputError
from studyapp.stimuli.conditions.playout import Playout, Rendition, Stall, ViewerSecond, size_name, viewer_seconds
from studyapp.system.files import replacing
from studyapp.tables.writer import write_table

STIMULI = "stimuli"
RECORD = f"{STIMULI}/build.json"
MANIFEST = f"{STIMULI}/manifest.csv"
RUNGS = f"{STIMULI}/rungs.csv"
_MANIFEST_COLUMNS = ("session", "video", "role", "file", "second", "target", "kbps", "stsq")
_RUNG_COLUMNS = ("session", "second", "kbps", "stsq")

_Row = Sequence[str | float | None]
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
    stalls: list[Stall] = []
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
        return Playout(tuple(renditions), tuple(self.stalls))

    @property
    def seconds(self) -> list[ViewerSecond]:
        return viewer_seconds(len(self.kbps or self.stsq), self.stalls, self.fps or Fraction(1))


class BuiltRung(BaseModel):
    kbps: int
    size: tuple[int, int]
    stsq: dict[int, float]
    """By second, from 1, for those that have been encoded."""


class BuiltSession(BaseModel):
    reference: Reference
    rungs: dict[int, list[float]]
    """The STSQ of each second, by kbit/s."""
    named_rungs: list[BuiltRung] = []
    preset: str | None = None

    def scores(self, rendition: Rendition) -> dict[int, float]:
        """The STSQ by second, from 1."""
        if rendition.size is None:
            return dict(enumerate(self.rungs.get(rendition.kbps, []), 1))
        return next((rung.stsq for rung in self.named_rungs if (rung.kbps, rung.size) == rendition), {})

    @property
    def renditions(self) -> list[Rendition]:
        return [*map(Rendition, self.rungs), *(Rendition(rung.kbps, rung.size) for rung in self.named_rungs)]


class BuildRecord(BaseModel):
    format: Literal[1] = 1
    sessions: dict[str, BuiltSession] = {}
    videos: dict[str, BuiltVideo] = {}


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
    gives `places`, and gets `source` and `condition` too.
    """
    videos = {name: record.videos[name] for name in listed if name in record.videos}
    streaming = any(video.sizes or video.stalls for video in videos.values())
    columns = _MANIFEST_COLUMNS + ("stall", "media_second", "size") * streaming
    manifest = _manifest_rows(videos, places or {}, len(columns))
    for file, header, rows in (
        (MANIFEST, columns + ("source", "condition") * bool(places), manifest),
        (RUNGS, _RUNG_COLUMNS + ("size",) * streaming, _rung_rows(record, videos)),
    ):
        _write_if_changed(folder / file, header, (row[: len(header)] for row in rows))


def _manifest_rows(videos: dict[str, BuiltVideo], places: _Places, columns: int) -> Iterator[_Row]:
    for name, video in videos.items():
        session, condition = places.get(name, (video.session, None))
        renditions = video.playout.renditions
        for number, (second, stsq) in enumerate(zip(video.seconds, video.stsq, strict=True), 1):
            target, kbps, size = None, None, None
            if (main := second.main_second) is not None:
                target = video.target[main] if video.target else None
                kbps, size = renditions[main].kbps or None, renditions[main].size or video.shown
            row = (session, name, video.role, video.file, number, target, kbps, stsq)
            streamed = (second.stall, second.media_second, size and size_name(size))
            yield *(*row, *streamed)[:columns], video.session, condition


def _rung_rows(record: BuildRecord, videos: dict[str, BuiltVideo]) -> Iterator[_Row]:
    for name, shown in {video.session: video.shown for video in videos.values()}.items():
        session = record.sessions[name]
        for rendition in session.renditions:
            size = rendition.size or shown
            for second, stsq in session.scores(rendition).items():
                yield name, second, rendition.kbps, stsq, size and size_name(size)


def _write_if_changed(path: Path, header: Sequence[str], rows: Iterable[_Row]) -> None:
    """A build with nothing to do touches nothing, and so works while a spreadsheet holds the table open."""
    fresh = path.with_name(f".{path.stem}.partial.csv")
    try:
        write_table(fresh, header, rows)
        if not path.is_file() or path.read_bytes() != fresh.read_bytes():
            fresh.replace(path)
    finally:
        fresh.unlink(missing_ok=True)

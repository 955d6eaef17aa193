"""What has been built, and from what: `stimuli/build.json`, and the two tables that are written from it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from studyapp.errors import InputError
from studyapp.system.files import replacing
from studyapp.tables.writer import write_table

STIMULI = "stimuli"
RECORD = f"{STIMULI}/build.json"
MANIFEST = f"{STIMULI}/manifest.csv"
RUNGS = f"{STIMULI}/rungs.csv"


class Reference(BaseModel):
    recipe: str
    """A digest of all that decides the video. While it stands, the video is not built again."""
    sha256: str
    si: float
    ti: float


class BuiltVideo(BaseModel):
    """`target`, `kbps` and `stsq` have a value for each second. The reference has only `stsq`."""

    session: str
    role: str
    file: str
    recipe: str
    sha256: str
    target: list[float] = []
    kbps: list[int] = []
    stsq: list[float]


class BuiltSession(BaseModel):
    reference: Reference
    rungs: dict[int, list[float]]
    """The STSQ of each second, by kbit/s."""


class BuildRecord(BaseModel):
    format: Literal[1] = 1
    sessions: dict[str, BuiltSession] = {}
    videos: dict[str, BuiltVideo] = {}


def plot_file(session: str) -> str:
    return f"{STIMULI}/{session}-quality.png"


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


def write_tables(folder: Path, record: BuildRecord, listed: Collection[str]) -> None:
    """The manifest of the `listed` videos, and the rungs of their sessions."""
    videos = {name: record.videos[name] for name in listed if name in record.videos}
    header = ["session", "video", "role", "file", "second", "target", "kbps", "stsq"]
    _write_if_changed(folder / MANIFEST, header, _manifest_rows(videos))
    rungs = (
        (session, second, kbps, stsq)
        for session in dict.fromkeys(video.session for video in videos.values())
        for kbps, scores in record.sessions[session].rungs.items()
        for second, stsq in enumerate(scores, 1)
    )
    _write_if_changed(folder / RUNGS, ["session", "second", "kbps", "stsq"], rungs)


def _manifest_rows(videos: dict[str, BuiltVideo]) -> Iterator[Sequence[str | float | None]]:
    for name, video in videos.items():
        for index, stsq in enumerate(video.stsq):
            target, kbps = (video.target[index], video.kbps[index]) if video.kbps else (None, None)
            yield video.session, name, video.role, video.file, index + 1, target, kbps, stsq


def _write_if_changed(path: Path, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    """A build with nothing to do touches nothing, and so works while a spreadsheet holds the table open."""
    fresh = path.with_name(f".{path.stem}.partial.csv")
    try:
        write_table(fresh, header, rows)
        if not path.is_file() or path.read_bytes() != fresh.read_bytes():
            fresh.replace(path)
    finally:
        fresh.unlink(missing_ok=True)

"""What was measured from each video. It is kept in the record, so that a copy without videos gives the same results."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import insert, select

from sessions import schema
from sessions.store import Store


@dataclass(frozen=True, eq=False)
class Measurement:
    session: str
    video: str
    built: bool
    """Whether it is from the build's manifest, and not from scoring the file."""
    video_sha256: str
    inputs: Mapping[str, NDArray[np.float64]]
    """By the second. Those from scoring always have `stall`."""
    reference: str | None = None
    """The name of the video that it was scored against."""
    reference_sha256: str | None = None
    notes: Sequence[str] = ()


def read_measurements(store: Store) -> list[Measurement]:
    with store.reading() as connection:
        rows = connection.execute(select(schema.measurements)).all()
    return [
        replace(Measurement(**row._asdict()), inputs={name: np.array(x, float) for name, x in row.inputs.items()})
        for row in rows
    ]


def keep_measurements(store: Store, measurements: Collection[Measurement]) -> None:
    """Metrics that were kept for the same two files stay. Nothing is written unless something is new."""
    with store.reading() as connection:
        same = select(schema.measurements).where(schema.measurements.c.video.in_([one.video for one in measurements]))
        kept = {(row.session, row.video, row.built): row._asdict() for row in connection.execute(same)}
    new = []
    for one in measurements:
        inputs = {name: [x if math.isfinite(x) else None for x in xs.tolist()] for name, xs in one.inputs.items()}
        old = kept.get((one.session, one.video, one.built))
        if old and (old["video_sha256"], old["reference_sha256"]) == (one.video_sha256, one.reference_sha256):
            inputs = {name: x for name, x in old["inputs"].items() if name not in ("stall", "media_second")} | inputs
        if (row := vars(one) | {"inputs": inputs, "notes": list(one.notes)}) != old:
            new.append(row)
    if new:
        with store.writing() as connection:
            connection.execute(insert(schema.measurements).prefix_with("OR REPLACE"), new)

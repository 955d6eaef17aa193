"""Scoring pairs of frames as they are shown.

ST-RRED pools the pairs of a viewer's second. After a stall that second no longer begins with one of the content, so
its pairs may begin on odd frames, and one may span two rungs.
"""

import json
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import av

from analysis.metrics.strred import differences, statistics
from studyapp.media.pixels import Plane, planes, resized
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.pieces import Ladder
from studyapp.stimuli.encoding.source import check_cancelled, pair_statistics
from studyapp.system.files import replacing


class Pair(NamedTuple):
    """Frame `frame` of the reference and the next, each as one rung has it."""

    frame: int
    first: Rendition
    second: Rendition

    @property
    def key(self) -> str:
        return f"{self.frame} {self.first} {self.second}"


def pairs_of(frames: range, renditions: Sequence[Rendition], ladder: Ladder) -> list[Pair]:
    """`renditions` has the rung of each second of content. An odd frame is left over."""
    return [Pair(n, renditions[ladder.second_of(n)], renditions[ladder.second_of(n + 1)]) for n in frames[:-1:2]]


def load_differences(ladder: Ladder, second: int) -> dict[str, list[float]]:
    """SRRED and TRRED by `Pair.key`, for the pairs that begin in a second and have been scored."""
    try:
        return dict(json.loads(_path(ladder, second).read_bytes()))
    except (FileNotFoundError, ValueError):
        return {}


@dataclass(frozen=True)
class PairsJob:
    ladder: Ladder
    second: int
    pairs: frozenset[Pair]
    """They begin in that second."""

    def run(self, stop: threading.Event) -> None:
        own = self.ladder.frames_of(self.second)
        shifts = {(pair.frame - own.start) % 2 for pair in self.pairs}
        reference = {shift: pair_statistics(self.ladder, self.second, shift, stop) for shift in shifts}
        found = load_differences(self.ladder, self.second)
        for pair, pictures in self._pictures(own):
            check_cancelled(stop)
            index, shift = divmod(pair.frame - own.start, 2)
            found[pair.key] = differences(reference[shift][index : index + 1], statistics(pictures))[0].tolist()
        with replacing(_path(self.ladder, self.second)) as partial:
            partial.write_text(json.dumps(found), encoding="utf-8")

    def _pictures(self, own: range) -> Iterator[tuple[Pair, list[Plane]]]:
        """Each rung is decoded once."""
        for rendition in {pair.first for pair in self.pairs}:
            latest: list[Plane] = []
            for number, frame in zip(own, self.ladder.decoded(rendition, self.second), strict=True):
                latest = [*latest[-1:], self._shown(frame)]
                if number > own.start and (pair := Pair(number - 1, rendition, rendition)) in self.pairs:
                    yield pair, latest
            for pair in self.pairs:
                if (pair.frame, pair.first) == (own[-1], rendition):
                    (opening,) = self.ladder.decoded(pair.second, self.second + 1, 1)
                    yield pair, [latest[-1], self._shown(opening)]

    def _shown(self, frame: av.VideoFrame) -> Plane:
        return resized(planes(frame)[0], self.ladder.encoding.format.size)


def _path(ladder: Ladder, second: int) -> Path:
    return ladder.folder / "pairs" / f"{second + 1}.json"

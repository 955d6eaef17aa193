"""Scoring pairs of frames as they are shown.

ST-RRED pools the pairs of a viewer's second. After a stall that second no longer begins with one of the content, so
its pairs may begin on odd frames, and one may span two rungs, or a freeze.
"""

import json
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from analysis.metrics.strred import Statistics, differences, statistics
from studyapp.media.pixels import Plane, planes
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.pieces import Ladder
from studyapp.stimuli.encoding.source import check_cancelled, pair_statistics, second_source
from studyapp.system.files import replacing


class Pair(NamedTuple):
    """Frame `frame` of the reference and the next that is shown, each as one rung has it."""

    frame: int
    first: Rendition
    second: Rendition
    lost: int = 0
    """The frames between them, in a freeze."""

    @property
    def other(self) -> int:
        return self.frame + self.lost + 1

    @property
    def key(self) -> str:
        return f"{self.frame} {self.first} {self.second}" + f" {self.lost}" * bool(self.lost)


def pairs_of(frames: Sequence[int], renditions: Sequence[Rendition], ladder: Ladder) -> list[Pair]:
    """`renditions` has the rung of each second of content. An odd frame is left over."""
    return [
        Pair(one, renditions[ladder.second_of(one)], renditions[ladder.second_of(other)], other - one - 1)
        for one, other in zip(frames[::2], frames[1::2], strict=False)
    ]


def load_differences(ladder: Ladder, second: int) -> dict[str, list[float]]:
    """SRRED and TRRED by `Pair.key`, for the pairs that begin in a second and have been scored."""
    try:
        return dict(json.loads(_path(ladder, second).read_bytes()))
    except (FileNotFoundError, ValueError):
        return {}


@dataclass(frozen=True)
class PairsJob:
    ladder: Ladder
    seconds: range
    """A segment, since a rung is decoded from its keyframe."""
    pairs: frozenset[Pair]
    """They begin in those seconds."""

    @property
    def second(self) -> int:
        return self.seconds.start

    def run(self, stop: threading.Event) -> None:
        ladder = self.ladder
        found = {s: load_differences(ladder, s) for s in {ladder.second_of(pair.frame) for pair in self.pairs}}
        references: dict[tuple[int, int], Statistics] = {}
        for pair, pictures in self._pictures():
            check_cancelled(stop)
            second = ladder.second_of(pair.frame)
            index, shift = divmod(pair.frame - ladder.frames_of(second).start, 2)
            if pair.lost:
                reference = statistics(self._original(frame, stop) for frame in (pair.frame, pair.other))
            else:
                if (second, shift) not in references:
                    references[second, shift] = pair_statistics(ladder, second, shift, stop)
                reference = references[second, shift][index : index + 1]
            found[second][pair.key] = differences(reference, statistics(pictures))[0].tolist()
        for second, scored in found.items():
            with replacing(_path(ladder, second)) as partial:
                partial.write_text(json.dumps(scored), encoding="utf-8")

    def _pictures(self) -> Iterator[tuple[Pair, list[Plane]]]:
        """Each rung is decoded once, and a pair that leaves it or these seconds fetches its other frame."""
        end = self.ladder.frames_in(self.seconds).stop
        for rendition in {pair.first for pair in self.pairs}:
            own = [pair for pair in self.pairs if pair.first == rendition]
            due: dict[int, list[Pair]] = defaultdict(list)
            for pair in own:
                due[pair.other if pair.second == rendition and pair.other < end else pair.frame].append(pair)
            frames, waiting = range(min(pair.frame for pair in own), max(due) + 1), Counter(pair.frame for pair in own)
            held: dict[int, Plane] = {}
            for number, (picture,) in zip(frames, self.ladder.pictures(rendition, frames, 1), strict=True):
                held = {frame: plane for frame, plane in held.items() if waiting[frame]} | {number: picture}
                for pair in due[number]:
                    yield pair, [held[pair.frame], picture if pair.other == number else self._other(pair)]
                    waiting[pair.frame] -= 1

    def _other(self, pair: Pair) -> Plane:
        ((picture,),) = self.ladder.pictures(pair.second, range(pair.other, pair.other + 1), 1)
        return picture

    def _original(self, frame: int, stop: threading.Event) -> Plane:
        second = self.ladder.second_of(frame)
        return planes(second_source(self.ladder, second, stop).frames[frame - self.ladder.frames_of(second).start])[0]


def _path(ladder: Ladder, second: int) -> Path:
    return ladder.folder / "pairs" / f"{second + 1}.json"

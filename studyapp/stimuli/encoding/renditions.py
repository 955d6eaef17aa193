"""Making what some playouts need and the cache lacks: segments of named rungs, stalls, and scores."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from analysis.metrics.strred import pooled, stsq
from analysis.series import Floats
from assets.progress import Progress
from studyapp.stimuli.conditions.network import Playback, Stream
from studyapp.stimuli.conditions.planned import Streaming
from studyapp.stimuli.conditions.playout import Playout, Rendition, viewer_seconds
from studyapp.stimuli.encoding.codecs import rough_kbps
from studyapp.stimuli.encoding.jobs import Job, SegmentJob, SourceJob
from studyapp.stimuli.encoding.pairs import Pair, PairsJob, load_differences, pairs_of
from studyapp.stimuli.encoding.pieces import Ladder, load_piece
from studyapp.stimuli.encoding.stalls import StallJob
from studyapp.stimuli.encoding.threads import TICK_SECONDS, Runner

_DRIVE_LAG = 65  # seconds. NFS remembers a folder for up to a minute.

Second = tuple[Rendition, int]
"""A second of content, from 0, in one rung."""


def seconds_of(playouts: Iterable[Playout]) -> set[Second]:
    return {(rendition, second) for playout in playouts for second, rendition in enumerate(playout.renditions)}


class Renditions:
    def __init__(self, ladder: Ladder, runner: Runner, progress: Progress) -> None:
        self._ladder, self._runner, self._progress = ladder, runner, progress
        self._kilobits: dict[Second, float] = {}
        self.real_kbps: dict[Second, float] = {}
        """Of the segment that each second lies in."""
        self.stsq: dict[Second, float] = {}
        """Of the seconds that have been scored as they stand, with no stall to shift them."""
        self.encoded_seconds = 0

    def encode(self, wanted: set[Second], traces: Mapping[str, Streaming], shifted: bool) -> dict[str, Playback]:
        """Encode `wanted`, and play the traces, encoding each segment when its player asks for it.

        `shifted` says that some stall may move the viewer's seconds off those of the content.
        """
        streams = {name: self._start(streaming) for name, streaming in traces.items()}
        expected = self._whole(wanted | seconds_of(one.playout(one.preview) for one in traces.values()))
        asked: set[Second] = set()
        decoded: set[int] = set()

        def jobs_for(seconds: Iterable[Second]) -> list[Job]:
            # The slowest first, so that the cores finish together.
            whole = sorted(self._whole(seconds), key=lambda one: (rough_kbps(one[0]), one), reverse=True)
            missing = [one for one in whole if one not in asked and not self._read(one)]
            new = {second for _, second in missing} - decoded
            asked.update(missing)
            decoded.update(new)
            return [
                *(SourceJob(self._ladder, second, (0, 1) if shifted else (0,)) for second in new),
                *(SegmentJob(self._ladder, at, rung) for rung, at in missing if not at % rung.segment_seconds),
            ]

        def further(done: Sequence[Job]) -> list[Job]:
            if not all(self._await((job.rendition, job.second)) for job in done if isinstance(job, SegmentJob)):
                raise self._ladder.unshared()
            jobs = []
            for name, stream in streams.items():
                while stream.request:
                    segment = [(traces[name].renditions[stream.request[0]], second) for second in stream.request[1]]
                    jobs += jobs_for(segment)
                    if not all(one in self._kilobits for one in segment):
                        break
                    stream.deliver(sum(self._kilobits[one] for one in segment))
            if asked:
                self._progress("encoding", len(self._kilobits), max(len(expected), len(self._kilobits)))
            return jobs

        if jobs := jobs_for(wanted) + further([]):
            self._runner(jobs, further)
        self.encoded_seconds += len(asked)
        return {name: stream.playback for name, stream in streams.items()}

    def score(
        self, seconds: Collection[Second], playouts: Mapping[str, Playout], spinner: bool
    ) -> dict[str, list[float | None]]:
        """Add `seconds` to `stsq`, encode the playouts' stalls, and give the STSQ of their viewer's seconds."""
        ladder = self._ladder
        whole = {
            (rung, second): [Pair(frame, rung, rung) for frame in ladder.frames_of(second)[:-1:2]]
            for rung, second in seconds
            if (rung, second) not in self.stsq
        }
        shown = {
            name: [self._scored_by(frames, one) for frames in self._advancing(one)] for name, one in playouts.items()
        }
        lists = [*whole.values(), *(pairs for video in shown.values() for pairs in video if isinstance(pairs, list))]
        spliced = [one for one in playouts.values() if one.is_spliced]
        stalls = {StallJob.of(ladder, one, stall, spinner) for one in spliced for stall in one.stalls}
        found = self._measure(
            {pair for pairs in lists for pair in pairs}, [j for j in stalls if not load_piece(j.path)]
        )

        def pool(pairs: list[Pair]) -> float:
            return stsq(pooled(np.array([found[pair] for pair in pairs])))

        self.stsq |= {second: pool(pairs) for second, pairs in whole.items()}
        return {
            name: [(pool(how) if how else None) if isinstance(how, list) else self.stsq[how] for how in video]
            for name, video in shown.items()
        }

    def _start(self, streaming: Streaming) -> Stream:
        """A player that looks ahead needs its `seconds_ahead` to be encoded, and scored if it has a model."""
        if not streaming.looks_ahead:
            return streaming.start()

        def by_second(values: Mapping[Second, float]) -> Floats:
            return np.array([[values[rung, n] for rung in streaming.renditions] for n in range(streaming.seconds)])

        return streaming.start(by_second(self._kilobits), by_second(self.stsq) if streaming.preferences else None)

    def _whole(self, seconds: Iterable[Second]) -> set[Second]:
        """With the rest of their segments."""
        return {(rung, other) for rung, second in seconds for other in rung.segment(second, self._ladder.seconds)}

    def _advancing(self, playout: Playout) -> list[Sequence[int]]:
        seconds = viewer_seconds(
            self._ladder.seconds, playout.stalls, self._ladder.encoding.format.fps, playout.freezes
        )
        return [second.frames for second in seconds]

    def _scored_by(self, frames: Sequence[int], playout: Playout) -> Second | list[Pair]:
        """A whole second of content, if that is what `frames` are, or else their pairs."""
        second = self._ladder.second_of(frames[0]) if frames else 0
        if frames == self._ladder.frames_of(second):
            return playout.renditions[second], second
        return pairs_of(frames, playout.renditions, self._ladder)

    def _measure(self, pairs: set[Pair], beside: Sequence[Job]) -> dict[Pair, list[float]]:
        """SRRED and TRRED. The jobs `beside` share the run."""
        lacking: dict[int, set[Pair]] = defaultdict(set)
        for pair in pairs:
            lacking[self._ladder.second_of(pair.frame)].add(pair)
        found: dict[Pair, list[float]] = {}

        def read(second: int) -> set[Pair]:
            stored = load_differences(self._ladder, second)
            found.update({pair: stored[pair.key] for pair in lacking[second] if pair.key in stored})
            return {pair for pair in lacking[second] if pair not in found}

        longest = max((pair.first for pair in pairs), key=lambda rung: rung.segment_seconds, default=Rendition(0))
        left: dict[range, set[Pair]] = defaultdict(set)
        for second in lacking:
            left[longest.segment(second, self._ladder.seconds)] |= read(second)
        scoring = [PairsJob(self._ladder, segment, frozenset(own)) for segment, own in left.items() if own]
        finished: list[Job] = []

        def further(done: Sequence[Job]) -> list[Job]:
            finished.extend(done)
            self._progress("scoring", len(finished), len(scoring) + len(beside))
            return []

        if scoring or beside:
            self._runner([*scoring, *beside], further)
        if any(read(second) for job in scoring for second in job.seconds):
            raise self._ladder.unshared()
        return found

    def _await(self, one: Second) -> bool:
        """A network drive may take a while to show what another machine has written."""
        deadline = time.monotonic() + _DRIVE_LAG
        while not self._read(one) and time.monotonic() < deadline:
            self._progress("waiting for the study's drive", 0, 0)
            time.sleep(TICK_SECONDS)
        return one in self._kilobits

    def _read(self, one: Second) -> bool:
        if one not in self._kilobits and (piece := load_piece(self._ladder.piece_path(*one))):
            segment = one[0].segment(one[1], self._ladder.seconds)
            for second in segment:
                self._kilobits[one[0], second] = piece.kilobits / len(segment)
                self.real_kbps[one[0], second] = self._ladder.kbps(piece.kilobits, segment)
        return one in self._kilobits

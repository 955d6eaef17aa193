"""Making whatever pieces of some `bitrates` are missing, and reading their scores."""

from collections.abc import Sequence

import numpy as np

from analysis.series import Floats
from assets.progress import Progress
from studyapp.stimuli.encoding.jobs import Job, StretchJob
from studyapp.stimuli.encoding.pieces import Ladder, load_piece
from studyapp.stimuli.encoding.renditions import Second
from studyapp.stimuli.encoding.threads import Runner


class Rungs:
    """The rungs of one ladder that have been asked for so far, out of about `expected`."""

    def __init__(self, ladder: Ladder, expected: int, runner: Runner, progress: Progress) -> None:
        self._ladder, self._expected, self._runner, self._progress = ladder, expected, runner, progress
        self._stsq: dict[tuple[int, range], Floats] = {}
        self.real_kbps: dict[Second, float] = {}
        self.encoded_seconds = 0

    def measure(self, bitrates: Sequence[int]) -> dict[int, Floats]:
        """The STSQ of every second, by kbit/s."""
        stretches = self._ladder.stretches
        # The slowest first, so that the cores finish together.
        jobs = [
            StretchJob(self._ladder, stretch, kbps) for stretch in stretches for kbps in sorted(bitrates, reverse=True)
        ]
        if missing := [job for job in jobs if not self._read(job)]:
            self._runner(missing, self._take)
            self.encoded_seconds += sum(len(job.stretch) for job in missing)
            if not all(self._read(job) for job in missing):
                raise self._ladder.unshared()
        return {kbps: np.concatenate([self._stsq[kbps, stretch] for stretch in stretches]) for kbps in bitrates}

    def _take(self, done: Sequence[Job]) -> list[Job]:
        for job in done:
            if isinstance(job, StretchJob):
                self._read(job)
        self._report()
        return []

    def _read(self, job: StretchJob) -> bool:
        key = (job.kbps, job.stretch)
        if key not in self._stsq and (piece := load_piece(self._ladder.piece_path(job.rendition, job.second))):
            self._stsq[key] = piece.stsq
            for second in job.stretch:
                kilobits = self._ladder.load(job.rendition, second, lambda _: piece).kilobits
                self.real_kbps[job.rendition, second] = self._ladder.kbps(kilobits, range(second, second + 1))
            self._report()
        return key in self._stsq

    def _report(self) -> None:
        done = len(self._stsq)
        self._progress("encoding and scoring", done, max(done, self._expected * len(self._ladder.stretches)))

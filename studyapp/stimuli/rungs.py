"""Making whatever pieces of some rungs are missing, and reading their scores."""

from collections.abc import Sequence

import numpy as np

from analysis.series import Floats
from feedback.progress import Progress
from studyapp.errors import Failure
from studyapp.stimuli.jobs import Job
from studyapp.stimuli.pieces import Ladder, load_piece
from studyapp.stimuli.threads import Runner


class Rungs:
    """The rungs of one ladder that have been asked for so far, out of about `expected`."""

    def __init__(self, ladder: Ladder, expected: int, runner: Runner, progress: Progress) -> None:
        self._ladder, self._expected, self._runner, self._progress = ladder, expected, runner, progress
        self._stsq: dict[tuple[int, range], Floats] = {}
        self._done = 0
        self.encoded_seconds = 0

    def measure(self, bitrates: Sequence[int]) -> dict[int, Floats]:
        """The STSQ of every second, by kbit/s."""
        stretches = self._ladder.stretches
        # The slowest first, so that the cores finish together.
        jobs = [Job(self._ladder, stretch, kbps) for stretch in stretches for kbps in sorted(bitrates, reverse=True)]
        if missing := [job for job in jobs if not self._read(job)]:
            before = len(self._stsq)
            self._runner(missing, lambda done: self._report(before + done))
            self.encoded_seconds += sum(len(job.stretch) for job in missing)
            if not all(self._read(job) for job in missing):
                raise Failure(f"Encoded seconds are missing from {self._ladder.folder}. Is it shared by all workers?")
        return {kbps: np.concatenate([self._stsq[kbps, stretch] for stretch in stretches]) for kbps in bitrates}

    def _read(self, job: Job) -> bool:
        key = (job.kbps, job.stretch)
        if key not in self._stsq and (piece := load_piece(self._ladder.piece_path(*key))):
            self._stsq[key] = piece.stsq
            self._report(len(self._stsq))
        return key in self._stsq

    def _report(self, done: int) -> None:
        self._done = max(self._done, done)
        total = max(self._done, self._expected * len(self._ladder.stretches))
        self._progress("encoding and scoring", self._done, total)

"""Choose a bitrate for each second of a stream, so as to raise the quality that viewers would report.

    python examples/choose_bitrates.py STUDY/stimuli/rungs.csv [--bandwidth TRACE.csv] [--model MODEL.json]

`studyapp build` and `studyapp demo` write rungs.csv: the bitrate and STSQ of every second at every rung.
TRACE.csv is a trace as in a plan: `second` and `kbps`. Without it, the bandwidth rises and falls by itself.

Two policies drive the builder's simulated player. One takes the best rung that it can afford. The other tries each
rung on a copy of the online predictor, and so saves bits where they would not be noticed, for the seconds in which
they would.
"""

import argparse
import csv
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from studyapp.api import Model, OnlinePredictor, default_model, load_model
from studyapp.stimuli.conditions.network import Download, NetworkTrace, Player, Rule, simulate
from studyapp.stimuli.conditions.throughput import read_trace

HORIZON = 8  # seconds that a player plans for
PLAYER = Player(segment_seconds=1, buffer_seconds=20, startup_seconds=4)
RESERVE = 3.0  # seconds of buffer that a plan must leave
ECHO = 4  # seconds for which a plan's last rung is held, as viewers respond late


class Rung(NamedTuple):
    kbps: float
    stsq: float


Ladder = Sequence[Rung]
Policy = Callable[[OnlinePredictor, Sequence[Ladder], float], Rung]
"""From the viewer so far, the ladders of the coming seconds and the kilobits to spend on them, to the next rung."""


def affordable(ladder: Ladder, kbps: float) -> Rung:
    return max((rung for rung in ladder if rung.kbps <= kbps), key=lambda rung: rung.stsq, default=min(ladder))


def by_throughput(viewer: OnlinePredictor, ladders: Sequence[Ladder], budget: float) -> Rung:
    return affordable(ladders[0], budget / len(ladders))


def by_tvsq(viewer: OnlinePredictor, ladders: Sequence[Ladder], budget: float) -> Rung:
    def outlook(first: Rung) -> float:
        """The predicted TVSQ, summed over a plan that begins with `first` and spreads what is left evenly."""
        plan, left = [first], budget - first.kbps
        for ladder in ladders[1:]:
            plan.append(affordable(ladder, left / (len(ladders) - len(plan))))
            left -= plan[-1].kbps
        trial = viewer.copy()
        return sum(trial.step(rung.stsq) for rung in plan + plan[-1:] * ECHO) if left >= 0 else -math.inf

    cautious = [rung for rung in sorted(ladders[0]) if rung.kbps <= 2 * budget / len(ladders)]
    return max(cautious, key=outlook, default=min(ladders[0]))


def stream(ladders: Sequence[Ladder], bandwidth: NetworkTrace, model: Model, policy: Policy) -> str:
    """The player knows only how fast the second before came. Its loading at the start is not counted as a stall."""
    viewer, rates, tvsq = OnlinePredictor(model), [], []

    class Planning(Rule):
        def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
            coming = ladders[segment.start :][:HORIZON]
            buffer = buffer if segment.start >= PLAYER.startup_seconds else PLAYER.startup_seconds
            throughput = downloads[-1].kilobits / downloads[-1].seconds if downloads else bandwidth.kbps[0]
            rung = policy(viewer, coming, throughput * (len(coming) + buffer - RESERVE))
            rates.append(rung.kbps)
            tvsq.append(viewer.step(rung.stsq))
            return self.bitrates.index(rung.kbps)

    bitrates = sorted({rung.kbps for ladder in ladders for rung in ladder})
    stalled = sum(length for _, length in simulate(bandwidth, PLAYER, Planning, bitrates, len(ladders)).stalls[1:])
    return f"{fmean(tvsq):9.2f}  {min(tvsq):11.2f}  {fmean(rates):9.0f}  {stalled:9.1f}"


def read_ladders(path: Path) -> list[Ladder]:
    """The rungs of each second of the table's first session."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows, ladders = list(csv.DictReader(file)), defaultdict(list)
    for row in rows:
        if row["session"] == rows[0]["session"]:
            ladders[int(row["second"])].append(Rung(float(row["kbps"]), float(row["stsq"])))
    return [ladders[second] for second in sorted(ladders)]


def changing_bandwidth(ladders: Sequence[Ladder]) -> NetworkTrace:
    """From half to twice the ladder's middle bitrate and back, every 20 s."""
    middle = median(rung.kbps for ladder in ladders for rung in ladder)
    return NetworkTrace.each_second([middle * 2 ** math.sin(2 * math.pi * second / 20) for second in range(20)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rungs", type=Path)
    parser.add_argument("--bandwidth", type=Path)
    parser.add_argument("--model", type=Path)
    args = parser.parse_args()
    try:
        model = load_model(args.model) if args.model else default_model()
        ladders = read_ladders(args.rungs)
        trace = read_trace(args.bandwidth) if args.bandwidth else None
    except KeyError as column:
        parser.error(f"the table has no column {column}")
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))
    if not ladders or model.inputs != ("stsq",):
        parser.error("this needs at least one rung, and a model on stsq alone")
    bandwidth = trace or changing_bandwidth(ladders)
    if model.fitted_on.simulated:
        print("The model was fitted on simulated ratings.")
    print("chosen by   mean TVSQ  lowest TVSQ  mean kbps  stalled s")
    print("throughput ", stream(ladders, bandwidth, model, by_throughput))
    print("TVSQ       ", stream(ladders, bandwidth, model, by_tvsq))


if __name__ == "__main__":
    main()

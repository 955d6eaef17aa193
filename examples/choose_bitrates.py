"""Choose a bitrate for each second of a stream, so as to raise the quality that viewers would report.

    python examples/choose_bitrates.py STUDY/stimuli/rungs.csv [--bandwidth TRACE.csv] [--model MODEL.json]

`studyapp build` and `studyapp demo` write rungs.csv: the bitrate and STSQ of every second at every rung.
TRACE.csv has a column `kbps`, with a row for each second. Without it, the bandwidth rises and falls by itself.

Two players stream the same video. One takes the best rung that it can afford. The other tries each rung on a copy
of the online predictor, and so saves bits where they would not be noticed, for the seconds in which they would.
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

HORIZON = 8  # seconds that a player plans for
FIRST_BUFFER = 4.0  # seconds of video at hand when playing starts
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


def stream(ladders: Sequence[Ladder], bandwidth: Sequence[float], model: Model, policy: Policy) -> str:
    """Fetch second n at bandwidth[n], knowing only the bandwidth of the seconds before."""
    viewer, buffer, stalled, rates, tvsq = OnlinePredictor(model), FIRST_BUFFER, 0.0, [], []
    for second in range(len(ladders)):
        coming = ladders[second : second + HORIZON]
        budget = bandwidth[max(second - 1, 0) % len(bandwidth)] * (len(coming) + buffer - RESERVE)
        rung = policy(viewer, coming, budget)
        buffer -= rung.kbps / bandwidth[second % len(bandwidth)]
        stalled, buffer = stalled + max(-buffer, 0.0), max(buffer, 0.0) + 1.0
        rates.append(rung.kbps)
        tvsq.append(viewer.step(rung.stsq))
    return f"{fmean(tvsq):9.2f}  {min(tvsq):11.2f}  {fmean(rates):9.0f}  {stalled:9.1f}"


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def read_ladders(path: Path) -> list[Ladder]:
    """The rungs of each second of the table's first session."""
    rows, ladders = read_rows(path), defaultdict(list)
    for row in rows:
        if row["session"] == rows[0]["session"]:
            ladders[int(row["second"])].append(Rung(float(row["kbps"]), float(row["stsq"])))
    return [ladders[second] for second in sorted(ladders)]


def changing_bandwidth(ladders: Sequence[Ladder]) -> list[float]:
    """From half to twice the ladder's middle bitrate and back, every 20 s."""
    middle = median(rung.kbps for ladder in ladders for rung in ladder)
    return [middle * 2 ** math.sin(2 * math.pi * second / 20) for second in range(len(ladders))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rungs", type=Path)
    parser.add_argument("--bandwidth", type=Path)
    parser.add_argument("--model", type=Path)
    args = parser.parse_args()
    try:
        model = load_model(args.model) if args.model else default_model()
        ladders = read_ladders(args.rungs)
        trace = [float(row["kbps"]) for row in read_rows(args.bandwidth)] if args.bandwidth else None
    except KeyError as column:
        parser.error(f"the table has no column {column}")
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))
    if not ladders or model.inputs != ("stsq",) or (trace is not None and min(trace, default=0) <= 0):
        parser.error("this needs at least one rung, a model on stsq alone, and bandwidths above 0")
    bandwidth = trace or changing_bandwidth(ladders)
    if model.fitted_on.simulated:
        print("The model was fitted on simulated ratings.")
    print("chosen by   mean TVSQ  lowest TVSQ  mean kbps  stalled s")
    print("throughput ", stream(ladders, bandwidth, model, by_throughput))
    print("TVSQ       ", stream(ladders, bandwidth, model, by_tvsq))


if __name__ == "__main__":
    main()

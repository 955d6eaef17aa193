"""Choose a bitrate for each second of a stream, so as to raise the quality that viewers would report.

    python examples/choose_bitrates.py STUDY/stimuli/rungs.csv [--bandwidth TRACE.csv] [--model MODEL.json]

`studyapp build` and `studyapp demo` write rungs.csv: the bitrate and STSQ of every second at every rung.
TRACE.csv is a trace as in a plan: `second` and `kbps`. Without it, the bandwidth rises and falls by itself.

This compares a player that looks at the throughput alone with one that asks `api.Controller`. `studyapp simulate`
does the same for more players and many traces.
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

from studyapp import api
from studyapp.simulation.ladders import read_ladder
from studyapp.stimuli.conditions.adaptation import ByThroughput
from studyapp.stimuli.conditions.network import Content, NetworkTrace, Player, Rule, simulate
from studyapp.stimuli.conditions.throughput import read_trace
from studyapp.tables.layouts.playback_log import by_second

PLAYER = Player(segment_seconds=1, buffer_seconds=20, startup_seconds=4)


def controlled(model, ladder):
    controller = api.Controller(
        model, 1000 * ladder.kilobits, ladder.inputs["stsq"], PLAYER.segment_seconds, PLAYER.buffer_seconds
    )

    class Controlled(Rule):
        def choose(self, segment, buffer, downloads):
            if downloads:
                controller.downloaded(downloads[-1].seconds)
            return controller.choose(buffer)

    return Controlled


def figures(model, ladder, trace, rule):
    """The buffering at the start is not counted as a stall."""
    playback = simulate(trace, PLAYER, rule, ladder.bitrates, ladder.seconds, Content(ladder.kilobits))
    shown, waits = (np.arange(ladder.seconds), playback.rungs), np.zeros(ladder.seconds)
    for second, length in playback.stalls[1:]:
        waits[second] = length
    tvsq = model.predict(by_second(ladder.lengths, waits, {"stsq": ladder.inputs["stsq"][shown]}))
    return f"{tvsq.mean():9.2f}  {tvsq.min():11.2f}  {ladder.kilobits[shown].mean():9.0f}  {waits.sum():9.1f}"


def changing_bandwidth(ladder):
    """From half to twice the ladder's middle bitrate and back, every 20 s."""
    middle = np.median(ladder.bitrates)
    return NetworkTrace.each_second([middle * 2 ** math.sin(2 * math.pi * second / 20) for second in range(20)])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rungs", type=Path)
    parser.add_argument("--bandwidth", type=Path)
    parser.add_argument("--model", type=Path)
    args = parser.parse_args()
    try:
        model = api.load_model(args.model) if args.model else api.default_model()
        ladder = read_ladder(args.rungs, PLAYER.segment_seconds, None, lambda note: print(note, file=sys.stderr))
        trace = read_trace(args.bandwidth) if args.bandwidth else changing_bandwidth(ladder)
        if "stsq" not in ladder.inputs or set(model.inputs) - {"stall"} != {"stsq"}:
            parser.error("this needs a column stsq, and a model on stsq")
        rule = controlled(model, ladder)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if model.fitted_on.simulated:
        print("The model was fitted on simulated ratings.")
    print("chosen by   mean TVSQ  lowest TVSQ  mean kbps  stalled s")
    print("throughput ", figures(model, ladder, trace, ByThroughput))
    print("TVSQ       ", figures(model, ladder, trace, rule))


if __name__ == "__main__":
    main()

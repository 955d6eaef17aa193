"""The accuracy and speed of `studyapp fit` on the paper's database, beside their targets and the paper's optimiser."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from statistics import median

from analysis.model.online import OnlinePredictor
from studyapp.modelfile import default_model

TABLE = Path(__file__).resolve().parents[2] / "shared" / "data" / "live-http" / "tvsq.csv"


def run(*arguments: object) -> tuple[float, str]:
    """The wall time of a whole command, start-up included, and what it printed."""
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "studyapp", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, done.stdout


def show(what: str, value: float, sign: str = "", target: float = 0.0) -> None:
    met = value <= target if sign == "<=" else value >= target
    print(f"  {what:34} {value:8.3f}" + (f"   target {sign} {target:<6g} {'met' if met else 'MISSED'}" if sign else ""))


def show_scores(what: str, scores: dict[str, float], targets: tuple[float, ...] = ()) -> None:
    for n, (name, sign) in enumerate((("outage", "<="), ("plcc", ">="), ("srocc", ">="))):
        if n < len(targets):
            show(f"{what}, {name}", scores[name], sign, targets[n])
        else:
            show(f"{what}, {name}", scores[name])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, default=TABLE, help="the TVSQ table of the paper's database")
    parser.add_argument("--runs", type=int, default=5, help="how often each command is timed")
    args = parser.parse_args()

    def seconds(*arguments: object) -> float:
        return median(run(*arguments)[0] for _ in range(args.runs))

    with tempfile.TemporaryDirectory() as folder:
        fit = ("fit", args.table, "-o", Path(folder, "model.json"))
        print("Default options")
        found = json.loads(run(*fit, "--cv", "--json")[1])
        show("fit, whole command, s", seconds(*fit), "<=", 3)
        show("predict, whole command, s", seconds("predict", args.table, "-o", Path(folder, "predicted.csv")))
        show("tau, s", found["tau_s"], "<=", 25)
        show_scores("fitted", found["fitted"], (7.0, 0.895, 0.885))
        show_scores("held out", found["held_out"], (8.5, 0.890, 0.885))

        print("--input stsq,ssim")
        found = json.loads(run(*fit, "--input", "stsq,ssim", "--cv", "--json")[1])
        show_scores("held out", found["held_out"], (5.5, 0.905))

        print("--optimiser paper")
        found = json.loads(run(*fit, "--optimiser", "paper", "--cv", "--json")[1])
        show("fit, whole command, s", seconds(*fit, "--optimiser", "paper"))
        show_scores("fitted", found["fitted"])
        show_scores("held out", found["held_out"])

    print("Online predictor")
    predictor = OnlinePredictor(default_model())
    show("one step, microseconds", timeit.timeit(lambda: predictor.step(50.0), number=10_000) * 100)
    show("one copy, microseconds", timeit.timeit(predictor.copy, number=10_000) * 100)


if __name__ == "__main__":
    main()

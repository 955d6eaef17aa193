"""The stall model on the public databases, beside its targets and the paper's model; and the joint normalisation."""

import argparse
import csv
import json
from pathlib import Path
from statistics import median

import numpy as np
from scipy.stats import spearmanr

from analysis.panel.preprocess import preprocess
from benchmarks.fitting import run, show
from tests.support.panels import neighbours, simulated_traces, true_quality

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
CASES = (
    ("live-nflx-ii/tvsq.csv", "vmaf,stall", {"plcc": 0.86, "rmse": 0.33}),
    ("live-nflx-ii/tvsq.csv", "vmaf,stsq,ssim,kbps,stall", {"plcc": None, "rmse": None}),
    ("live-nflx-ii/tvsq.csv", "stsq,stall", {"plcc": None, "rmse": None}),
    ("live-stall-ii/all-videos.csv", "stall", {"outage": 22.5, "plcc": 0.93, "rmse": 5.55}),
)
PANELS = 10


def show_models(data: Path) -> None:
    for table, inputs, targets in CASES:
        print(f"{table}, {inputs}, each group held out")
        for model in ("stall", "paper"):
            seconds, printed = run(
                "fit", data / table, "--input", inputs, "--model", model, "--skip", 0, "--cv", "--json"
            )
            for name, target in targets.items():
                sign = "" if model == "paper" or target is None else ">=" if name == "plcc" else "<="
                show(f"{model}, {name}", json.loads(printed)["held_out"][name], sign, target or 0)
            show(f"{model}, whole command, s", seconds)


def show_overall(data: Path) -> None:
    print("The overall score from vmaf and stall, SROCC")
    tables = (data / "live-nflx-ii/tvsq.csv", data / "live-nflx-ii/overall.csv")
    held_out = json.loads(run("fit", *tables, "--input", "vmaf,stall", "--cv", "--json")[1])["overall"]["held_out"]
    show("live-nflx-ii, each content held out", held_out["srocc"], ">=", 0.9)
    for name, target in (("sqoe-1", 0.88), ("sqoe-2", 0.75)):
        texts = (
            run("predict", data / f"waterloo/{name}-log.csv", "--overall")[1],
            (data / f"waterloo/{name}-overall.csv").read_text(),
        )
        predicted, given = (
            {row["video"]: float(row["overall"]) for row in csv.DictReader(text.splitlines())} for text in texts
        )
        show(
            f"{name}, by the default model",
            spearmanr([predicted[video] for video in given], [*given.values()])[0],
            ">=",
            target,
        )


def show_normalisations() -> None:
    print(
        f"Simulated: 27 subjects rate 4 neighbouring videos of 12. TVSQ against the truth, the least of {PANELS} panels"
    )
    for name in ("joint", "paper", "none"):
        found = []
        for seed in range(PANELS):
            truth = true_quality(seed=seed)
            series = preprocess(simulated_traces(truth, neighbours(), seed), normalise=name).series
            found.append(np.corrcoef(np.concatenate([one.tvsq for one in series]), truth.ravel())[0, 1])
        show(f"{name}, r", min(found), ">=" if name == "joint" else "", 0.99)
    print("Simulated: the share of seconds in which each interval covers the truth, on normal noise, in percent")
    truth = true_quality(6, 2000)
    for subjects in (4, 25):
        series = preprocess(simulated_traces(truth, [range(6)] * subjects)).series
        tvsq = np.concatenate([one.tvsq for one in series])
        error = np.abs(tvsq - np.polyval(np.polyfit(truth.ravel(), tvsq, 1), truth.ravel()))
        for name in ("ci", "uncertainty"):
            widths = np.concatenate([getattr(one, name) for one in series])
            show(f"{subjects} subjects, {name}", 100 * np.mean(error <= widths))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the databases")
    parser.add_argument("--runs", type=int, default=3, help="how often the command is timed")
    args = parser.parse_args()
    show_models(args.data)
    show_overall(args.data)
    print("live-stall-ii/all-videos.csv, default options")
    command = "fit", args.data / "live-stall-ii/all-videos.csv", "--cv"
    show("fit --cv, whole command, s", median(run(*command)[0] for _ in range(args.runs)), "<=", 15)
    show_normalisations()


if __name__ == "__main__":
    main()

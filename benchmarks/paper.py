"""Our figures beside each of the paper's tables, as the Markdown that docs/paper.md holds."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.evaluate.accuracy import Evaluation, Scores, evaluate, mean_scores
from analysis.evaluate.baselines import pooled_predictions
from analysis.evaluate.cross_validation import cross_validate
from analysis.fit.estimation import FitOptions, fit, scan_orders
from analysis.model.hammerstein_wiener import Model
from analysis.model.properties import describe, initial_state_effect
from analysis.series import Series
from studyapp.datasets.dataset import load_dataset

TABLE = Path(__file__).resolve().parents[2] / "shared" / "data" / "live-http" / "tvsq.csv"

# What Chen et al. (2014) report, as outage %, PLCC and SROCC: for videos 1 to 15, then their mean.
SIGMOID = (
    (12.15, 11.46, 9.38, 18.06, 9.72, 4.17, 10.76, 8.33, 8.33, 8.33, 3.82, 7.64, 1.74, 6.25, 0.69, 8.06),
    (0.868, 0.897, 0.862, 0.785, 0.919, 0.936, 0.859, 0.896, 0.845, 0.863, 0.938, 0.898, 0.892, 0.916, 0.906, 0.885),
    (0.881, 0.857, 0.875, 0.814, 0.897, 0.943, 0.872, 0.901, 0.833, 0.859, 0.911, 0.899, 0.870, 0.927, 0.866, 0.880),
)
LINEAR = (
    (12.00, 10.91, 10.55, 16.00, 9.82, 5.45, 10.18, 11.64, 10.55, 10.18, 4.00, 10.91, 1.45, 6.91, 1.09, 8.78),
    (0.840, 0.896, 0.864, 0.787, 0.920, 0.930, 0.869, 0.876, 0.854, 0.842, 0.937, 0.886, 0.883, 0.914, 0.897, 0.879),
    (0.866, 0.845, 0.876, 0.818, 0.906, 0.939, 0.883, 0.887, 0.851, 0.840, 0.916, 0.890, 0.853, 0.935, 0.853, 0.877),
)
POOLING = {
    "max": (34.26, 0.497, 0.475),
    "min": (32.06, 0.541, 0.515),
    "median": (26.76, 0.589, 0.611),
    "mean": (22.22, 0.702, 0.693),
}
INPUTS = {"psnr": (21.8, 0.754, 0.744), "msssim": (11.5, 0.855, 0.862), "stsq": (8.06, 0.885, 0.880)}
FOLDS_FITTED = ((12.154, 0.866, 0.864), (7.98, 0.881, 0.882), (4.03, 0.910, 0.895))
FOLDS_HELD_OUT = ((13.75, 0.860, 0.862), (10.00, 0.875, 0.879), (5.00, 0.903, 0.889))
HELD_OUT = (9.58, 0.879, 0.877)

Row = tuple[str, Scores, Sequence[float]]


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def compare(title: str, subject: str, rows: Sequence[Row]) -> None:
    """A figure of ours is in bold where it is worse than the paper's."""

    def cells(ours: float, theirs: float, digits: int, better: int) -> list[str]:
        worse = better * (round(ours, digits) - round(theirs, digits)) < 0
        return [f"**{ours:.{digits}f}**" if worse else f"{ours:.{digits}f}", f"{theirs:.{digits}f}"]

    lines = [
        [label, *cells(ours.outage, outage, 2, -1), *cells(ours.plcc, plcc, 3, 1), *cells(ours.srocc, srocc, 3, 1)]
        for label, ours, (outage, plcc, srocc) in rows
    ]
    table(title, [subject, "outage %", "paper", "PLCC", "paper", "SROCC", "paper"], lines)


def scored(series: Sequence[Series], model: Model) -> Evaluation:
    return evaluate(series, [model.predict(one.inputs) for one in series])


def each_video(ours: Evaluation, paper: Sequence[Sequence[float]]) -> list[Row]:
    labels, scores = [*map(str, range(1, 16)), "mean"], [*ours.videos.values(), ours.mean]
    return list(zip(labels, scores, zip(*paper, strict=True), strict=True))


def each_fold(series: Sequence[Series], fitted: Evaluation) -> list[Row]:
    held_out, rows = evaluate(series, cross_validate(series)), []
    for fold in range(3):
        for label, ours, paper in (("fitted", fitted, FOLDS_FITTED), ("held out", held_out, FOLDS_HELD_OUT)):
            scores = mean_scores(list(ours.videos.values())[5 * fold : 5 * fold + 5])
            rows.append((f"{5 * fold + 1}–{5 * fold + 5}, {label}", scores, paper[fold]))
    return [*rows, ("all, held out", held_out.mean, HELD_OUT)]


def systems(series: Sequence[Series], model: Model, linear: Model) -> None:
    system = describe(model, series)
    settled = max(initial_state_effect(model, one).settled_after or len(one.tvsq) for one in series)
    beta = model.stages[0].beta
    concave = "yes" if system.concave["stsq"] else f"no: only above {-beta[1] / beta[0]:.0f}"
    rows = [
        ["τ, s", f"{system.tau:.2f}", "15.19"],
        ["root radius", f"{system.root_radius:.3f}", "0.821 (from its τ)"],
        ["peak of the impulse response with a linear output, s", str(describe(linear, series).peak_delay), "2"],
        ["L1 norm of the impulse response", f"{system.l1_norm:.3f}", "0.3853"],
        ["output range for STSQ from 0 to 100", "{:.1f} to {:.1f}".format(*system.output_range), "10.3 to 79.0"],
        ["input curve concave over 30–70", concave, "yes"],
        ["initial state has faded after second", f"{settled} (the slowest video)", "15 (one video)"],
    ]
    table("The fitted system", ["property", "ours", "paper"], rows)


def orders(series: Sequence[Series]) -> None:
    trials = scan_orders(series)
    best = min(trials, key=lambda trial: trial.description_length)
    rows = [
        [f"{t.order}{' (least)' * (t is best)}", f"{t.lipschitz:.2f}", f"{t.error:.2%}", f"{t.description_length:.5f}"]
        for t in trials
    ]
    table("Order", ["order", "Lipschitz quotient", "outage", "description length"], rows)


def variants(series: Sequence[Series]) -> None:
    usual = FitOptions()
    choices = {
        "none": usual,
        "`--optimiser paper`": replace(usual, optimiser="paper"),
        "`--linear-output`": replace(usual, linear_output=True),
        "`--order auto`": replace(usual, order="auto"),
        "`--input stsq,ssim`": replace(usual, inputs=("stsq", "ssim")),
    }
    rows = [(label, evaluate(series, cross_validate(series, one)).mean, HELD_OUT) for label, one in choices.items()]
    compare("Each option, held out", "option", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, default=TABLE, help="the paper's database, as a table or a .mat file")
    parser.add_argument("--quick", action="store_true", help="leave out the scan of orders and of options")
    args = parser.parse_args()
    if not args.table.is_file() or len(series := load_dataset(args.table).series) != 15:
        parser.error(f"{args.table} is not the paper's database of 15 videos. Name it with --table.")

    model, linear = fit(series), fit(series, FitOptions(linear_output=True))
    fitted = scored(series, model)
    compare("The model, fitted on all 15 videos", "video", each_video(fitted, SIGMOID))
    pooled = [(k, evaluate(series, pooled_predictions(series, "stsq", k)).mean, p) for k, p in POOLING.items()]
    compare("Pooling the last 12 s", "method", [*pooled, ("the model", fitted.mean, INPUTS["stsq"])])
    inputs = [(name, scored(series, fit(series, FitOptions((name,)))).mean, p) for name, p in INPUTS.items()]
    compare("Other inputs", "input", inputs)
    compare("Cross-validation", "videos", each_fold(series, fitted))
    compare("Linear output", "video", each_video(scored(series, linear), LINEAR))
    systems(series, model, linear)
    if not args.quick:
        orders(series)
        variants(series)


if __name__ == "__main__":
    main()

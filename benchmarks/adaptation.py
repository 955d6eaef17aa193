"""The controller beside four other players on the shared ladders and traces, and its speed and that of `simulate`."""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from analysis.adaptation.preferences import preferences_of
from assets.progress import no_warning
from benchmarks.fitting import run, show
from studyapp import api
from studyapp.simulation.ladders import read_ladder
from studyapp.simulation.playing import Figures, Setting, mean_figures
from studyapp.stimuli.conditions.adaptation import RULES
from studyapp.stimuli.conditions.network import NetworkTrace, Player, Rule
from studyapp.stimuli.conditions.throughput import read_trace

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "adaptation"
MODEL = api.default_model("vmaf")


def settings() -> list[Setting]:
    preferences = preferences_of(MODEL, MODEL.fitted_on.input_ranges["vmaf"])
    ladders = (read_ladder(path, 4, None, no_warning) for path in sorted(DATA.glob("ladders/*")))
    return [Setting(ladder, Player(4, 30, 4, 80), preferences) for ladder in ladders]


def commutes() -> list[NetworkTrace]:
    return [read_trace(path) for path in sorted(DATA.glob("traces/*"))]


def made_up_networks() -> list[NetworkTrace]:
    """From 0.6 to 4 Mbit/s, from calm to wild, and changing every second or every five."""
    random, traces = np.random.default_rng(0), []
    for spread in (0.15, 0.4, 0.8):
        for held in (1, 1, 1, 5, 5, 5):
            mean, levels = random.uniform(600, 4000), [0.0]
            while len(levels) * held < 400:
                levels.append(0.8 * levels[-1] + random.normal(0, 0.6 * spread))
            traces.append(NetworkTrace.each_second(np.repeat(mean * np.exp(levels), held).tolist()))
    return traces


def means(ladders: list[Setting], traces: list[NetworkTrace], rule: type[Rule], thrift: float = 0.0) -> Figures:
    thrifty = [replace(one, player=replace(one.player, thrift=thrift)) for one in ladders]
    return mean_figures([one.played(trace, rule, rated=False) for one in thrifty for trace in traces])


def compare(title: str, ladders: list[Setting], traces: list[NetworkTrace]) -> None:
    found = {name: means(ladders, traces, rule) for name, rule in RULES.items()}
    low, high = 0.0, 1.0
    for _ in range(9):  # the most thrift that keeps RobustMPC's quality
        thrift = (low + high) / 2
        low, high = (
            (thrift, high)
            if means(ladders, traces, RULES["tvsq"], thrift).quality >= found["mpc"].quality
            else (low, thrift)
        )
    found[f"tvsq, thrift {low:.3f}"] = thrifty = means(ladders, traces, RULES["tvsq"], low)
    print(f"{title}\n  {'':20}   VMAF  change  stalled s  kbit/s")
    for name, one in found.items():
        print(f"  {name:20} {one.quality:6.2f}  {one.change:6.2f}  {one.stall_seconds:9.2f}  {one.kbps:6.0f}")
    show("% fewer bits than RobustMPC", 100 * (1 - thrifty.kbps / found["mpc"].kbps), ">=", 15)


def speed(setting: Setting) -> None:
    bits, times = 1000 * setting.ladder.kilobits, []
    for _ in range(20):
        controller = api.Controller(MODEL, bits, setting.ladder.inputs["vmaf"])
        for sizes in bits:
            began = time.perf_counter()
            rung = controller.choose(8.0)
            times.append(time.perf_counter() - began)
            controller.downloaded(sizes[rung] / 1.5e6, 0)
    show("one choice, median ms", 1000 * median(times), "<=", 1)
    files = sorted(DATA.glob("traces/*"))
    for count in (250, 1000, 4000):
        with tempfile.TemporaryDirectory() as folder:
            for number in range(count):
                shutil.copyfile(files[number % len(files)], Path(folder, f"{number}.log"))
            seconds, _ = run("simulate", min(DATA.glob("ladders/*")), folder, "-o", Path(folder, "out", "log.csv"))
        show(f"simulate, {count:,} traces, s", seconds, "<=", 0.06 * count)


if __name__ == "__main__":
    ladders, traces = settings(), commutes()
    compare("9 ladders on 34 commutes", ladders, traces)
    compare("the 4 ladders and 17 commutes that the tuning did not see", ladders[1::2], traces[1::2])
    compare("the same 4 ladders, on 9 made-up networks that it did not see", ladders[1::2], made_up_networks()[1::2])
    speed(ladders[0])

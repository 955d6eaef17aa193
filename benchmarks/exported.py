"""One step of the default VMAF model in each exported language, beside `api.OnlinePredictor`. It needs gcc and node."""

import runpy
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.fitting import show
from studyapp import api

STEPS = 2_000_000
C = f"""
#include <stdio.h>
#include <time.h>
#include "model.h"
int main(void) {{
    tvsq_viewer v;
    double sum = 0;
    clock_t began = clock();
    for (int t = 0; t < {STEPS}; t++) {{
        double inputs[] = {{20 + t % 71, t % 20 < 2 ? 0.5 : 0}};
        if (t % 1000 == 0) tvsq_init(&v);
        sum += tvsq_step(&v, inputs);
    }}
    printf("%g %g", 1e6 * (clock() - began) / CLOCKS_PER_SEC / {STEPS}, sum + tvsq_overall(&v));
}}
"""
JAVASCRIPT = f"""
import {{ Viewer }} from "./model.mjs";
let viewer, sum = 0;
const began = performance.now();
for (let t = 0; t < {STEPS}; t++) {{
    if (t % 1000 === 0) viewer = new Viewer();
    sum += viewer.step({{ vmaf: 20 + (t % 71), stall: t % 20 < 2 ? 0.5 : 0 }});
}}
console.log((1e3 * (performance.now() - began)) / {STEPS}, sum + viewer.overall());
"""


def in_python(viewer: api.OnlinePredictor, steps: int = 100_000) -> float:
    began = time.perf_counter()
    for t in range(steps):
        viewer.step({"vmaf": 20 + t % 71, "stall": 0.5 if t % 20 < 2 else 0})
    return 1e6 * (time.perf_counter() - began) / steps


def main() -> None:
    model = api.default_model("vmaf")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for suffix in (".h", ".mjs", ".py"):
            api.export_model(model, folder / f"model{suffix}")
        (folder / "main.c").write_text(C)
        (folder / "main.mjs").write_text(JAVASCRIPT)
        subprocess.run(["gcc", "-std=c99", "-O2", "main.c", "-lm"], cwd=folder, check=True)
        for language, command, target in (("C", [folder / "a.out"], 0.2), ("JavaScript", ["node", "main.mjs"], 1)):
            show(f"{language}, µs", float(subprocess.check_output(command, cwd=folder).split()[0]), "<=", target)
        show("Python, µs", in_python(runpy.run_path(str(folder / "model.py"))["Viewer"]()), "<=", 20)
    show("api.OnlinePredictor, µs", in_python(api.OnlinePredictor(model)))


if __name__ == "__main__":
    main()

"""Each exported file is run in its own language, without this package."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from analysis.fit.estimation import FitOptions, fit
from studyapp import api
from studyapp.modelling.export.languages import LANGUAGES
from tests.support.commands import studyapp
from tests.support.needs import need
from tests.support.viewers import stalled_series

RELEASED = Path(__file__).parents[2] / "released"
HOSTILE = "*/ \"\"\" ''' %}\n%{\r\u2028 ` ${x} {{ 1/0 }} é\x00 ??/\nexit(3); \\"


def _fitted(**options):
    series = [
        replace(one, overall=np.mean(one.tvsq), inputs={**one.inputs, "ssim": 1 - 1 / one.tvsq, "kbps": one.tvsq**2})
        for one in stalled_series()
    ]
    model = fit(series, FitOptions(order=2, skip=0, **options))
    ranges = {"ssim": (0.9, 0.99), "kbps": (100.0, 5000.0), "stall": (0.0, 1.0)}
    origin = api.default_model().fitted_on.model_copy(update={"input_ranges": ranges})
    return api.FittedModel(**{name: getattr(model, name) for name in model.__dataclass_fields__}, fitted_on=origin)


def _hostile():
    model = api.default_model("vmaf")
    origin = model.fitted_on.model_copy(update={"credit": HOSTILE, "data": HOSTILE})
    return replace(model, stages=(replace(model.stages[0], name=HOSTILE), model.stages[1]), fitted_on=origin)


MODELS = {
    **{name: lambda name=name: api.default_model(name) for name in ("stsq", "stall", "vmaf")},
    **{
        path.relative_to(RELEASED).as_posix(): lambda path=path: api.load_model(path)
        for path in (RELEASED / "0001/model.json", RELEASED / "0002/model.json", *RELEASED.glob("*-model-*.json"))
    },
    "stall alone": lambda: _fitted(inputs=("stall",)),
    "several scales": lambda: _fitted(inputs=("ssim", "stall", "kbps")),
    "the paper's, with an overall score": lambda: _fitted(inputs=("ssim", "kbps", "stall"), model="paper"),
    "hostile text": _hostile,
}


def python(folder, names, rows):
    return [sys.executable, "-I", "-S", "-c"], (
        f"import sys; sys.path.insert(0, {str(folder)!r}); from math import nan; from exported import Viewer, check\n"
        f"viewer = Viewer()\nfor row in {rows}:\n"
        f"    viewer.copy().step(dict.fromkeys({names!a}, 0.5)); viewer = viewer.copy()\n"
        f"    print(viewer.step(dict(zip({names!a}, row))))\nprint(viewer.overall(), int(check()))"
    )


def javascript(folder, names, rows):
    return [need("node", "nodejs"), "--input-type=module", "-e"], (
        f'import {{ Viewer, check }} from "./exported.mjs"; let viewer = new Viewer();'
        f"const names = {json.dumps(names)};"
        f"for (const row of {json.dumps(rows)}) {{"
        "  viewer.copy().step(Object.fromEntries(names.map((name) => [name, 0.5]))); viewer = viewer.copy();"
        "  console.log(viewer.step(Object.fromEntries(names.map((name, n) => [name, row[n]])))); }"
        "console.log(viewer.overall(), Number(check()));"
    )


def c(folder, names, rows):
    table = str(rows).replace("[", "{").replace("]", "}").replace("nan", "NAN")
    (folder / "main.c").write_text(
        f'#include <stdio.h>\n#include "exported.h"\nstatic const double rows[][TVSQ_INPUTS] = {table};\n'
        f"int main(void) {{ tvsq_viewer v, trial; tvsq_init(&v); for (int t = 0; t < {len(rows)}; t++) {{\n"
        '  trial = v; tvsq_step(&trial, rows[5]); printf("%.17g\\n", tvsq_step(&v, rows[t])); }\n'
        'printf("%.17g %d\\n", tvsq_overall(&v), tvsq_check()); return 0; }\n'
    )
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2"]
    subprocess.run([need("gcc"), *flags, "main.c", "-lm"], cwd=folder, check=True)
    return [], str(folder / "a.out")


def octave(folder, names, rows):
    table = "; ".join(", ".join(map(repr, row)) for row in rows)
    return [need("octave-cli"), "--norc", "--quiet", "--no-history", "--eval"], (
        f"x = [{table}]; [first, ~, viewer] = exported(x(1:7, :)); [rest, overall] = exported(x(8:end, :), viewer);"
        "fprintf('%.17g\\n', [first; rest; overall; exported()])"
    )


RUNNERS = {".py": python, ".mjs": javascript, ".h": c, ".m": octave}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param]()


@pytest.mark.parametrize("suffix", LANGUAGES)
def test_it_gives_what_predict_gives(model, suffix, tmp_path):
    random, inputs = np.random.default_rng(1), {}
    for name in model.inputs:
        low, high = model.fitted_on.input_ranges.get(name, (0, 100))
        inputs[name] = np.repeat(random.uniform(low - 0.2 * (high - low), high + 0.2 * (high - low), 40), 3)
        if name == "stall":
            inputs[name] = np.where(abs(np.arange(120) - 70) < 20, 1.0, random.choice([0, 0, 0, 0.4, 1], 120))
            inputs[name][:3] = 1, 1, 0.5
        inputs[name][[30] if name == "stall" else [0, 1, 2, 17]] = np.nan
    api.export_model(model, tmp_path / f"exported{suffix}")
    command, program = RUNNERS[suffix](tmp_path, list(model.inputs), np.column_stack(list(inputs.values())).tolist())
    printed = subprocess.run([*command, program], cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout
    overall = model.overall(inputs) if model.overall_score else np.nan
    np.testing.assert_allclose(list(map(float, printed.split())), [*model.predict(inputs), overall, 1], 0, 1e-9)


def test_a_file_names_its_data_and_its_check_can_fail(tmp_path):
    studyapp("export-model", "vmaf", "-o", path := tmp_path / "model.py")
    text = path.read_text(encoding="utf-8")
    assert all(words in text for words in ("LIVE-NFLX-II", "Bampis", "1. vmaf, seen from", "all five laws"))
    assert subprocess.run([sys.executable, "-I", path], capture_output=True).returncode == 0
    path.write_text(text.replace("\nPULL = ", "\nPULL = 0.99 * "), encoding="utf-8")
    assert subprocess.run([sys.executable, "-I", path], capture_output=True).returncode == 1


def test_what_cannot_be_exported_is_refused(tmp_path):
    assert "Use .py for Python" in studyapp("export-model", "stall", "-o", tmp_path / "model.rs", status=2).stderr
    (tmp_path / "cut.json").write_text('{"format": "studyapp-model", ')
    assert "is damaged" in studyapp("export-model", tmp_path / "cut.json", "-o", tmp_path / "a.h", status=2).stderr
    assert "Rename it to my_model.m" in studyapp("export-model", "stsq", "-o", tmp_path / "my-model.m").stderr

"""A lab's scripts may have the names of our packages."""

import subprocess
import sys

import pytest

USE = "from studyapp import api\nimport studyapp.exchange.merging\nprint(api.default_model().inputs)\n"


def run(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


@pytest.fixture
def lab(tmp_path):
    for name in ("analysis", "sessions", "assets"):
        (tmp_path / f"{name}.py").write_text(
            f"def own():\n    return {name!r}\n\nif __name__ == '__main__':\n    exec({USE!r})"
        )
    return tmp_path


def test_a_script_of_such_a_name_runs_once(lab):
    (lab / "analysis.py").write_text(USE)
    assert run(lab, "analysis.py") == run(lab, "-m", "sessions") == "('stsq',)\n"


@pytest.mark.parametrize("first", [True, False])
def test_the_labs_modules_can_be_imported_before_or_after(lab, first):
    own = "import analysis, assets\nfrom sessions import own\n"
    code = (own + USE if first else USE + own) + "print(analysis.own(), assets.own(), own())"
    assert run(lab, "-c", code) == "('stsq',)\nanalysis assets sessions\n"

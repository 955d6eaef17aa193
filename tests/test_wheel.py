import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_has_every_file_and_predicts_away_from_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    for package in ("analysis", "assets", "sessions", "studyapp"):
        files = [path for path in (ROOT / package).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        assert files
        assert [path for path in files if not (tmp_path / "site" / path.relative_to(ROOT)).is_file()] == []
    (tmp_path / "a.csv").write_text("second,stsq\n1,50\n2,55\n")
    script = "import assets; print(assets.__file__); from studyapp.cli.main import main; main()"
    lines = subprocess.check_output(
        [sys.executable, "-c", script, "predict", "a.csv"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    ).splitlines()
    assert Path(lines[0]).is_relative_to(tmp_path)
    assert [line.rsplit(",", 1)[0] for line in lines[1:]] == ["video,second", "a,1", "a,2"]

"""Installs the last commit as a new user would, each time into a clean environment outside the checkout."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(folder: Path, *command: str | Path) -> str:
    """Run with no display, and with the user's data and caches inside `folder`."""
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    environment |= {"XDG_DATA_HOME": str(folder / "data"), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"FAILED: {' '.join(map(str, command))}\n{result.stdout[-4000:]}{result.stderr[-4000:]}")
    return result.stdout.strip()


def install_and_use(folder: Path, requirement: str | Path) -> str:
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(folder, programs / "python", "-m", "pip", "install", requirement)
    (folder / "a.csv").write_text("second,stsq\n1,50\n2,55\n")
    predicted = run(folder, programs / "studyapp", "predict", "a.csv").splitlines()[-1]
    return f"predict: {predicted}\ndemo: {run(folder, programs / 'studyapp', 'demo', 'demo')}"


def wheel(folder: Path) -> str:
    run(folder, "git", "clone", ROOT, "source")
    run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", "./source")
    return install_and_use(folder, next(folder.glob("studyapp-*.whl")))


def git(folder: Path) -> str:
    return install_and_use(folder, f"git+{ROOT.as_uri()}")


def clone(folder: Path) -> str:
    """The README's two commands, with no .venv and no ../shared."""
    run(folder, "git", "clone", ROOT, "studyapp")
    demo = run(folder, folder / "studyapp/scripts/start")
    return f"scripts/start: {demo}\nscripts/test: {run(folder, folder / 'studyapp/scripts/test').splitlines()[-1]}"


def main() -> None:
    ways = {way.__name__: way for way in (wheel, git, clone)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ways)
    only = parser.parse_args().only
    for name in [only] if only else ways:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            print(f"{ways[name](Path(folder))}\n{name}: works, {time.monotonic() - began:.0f} s in all\n", flush=True)


if __name__ == "__main__":
    main()

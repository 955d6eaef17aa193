"""Installs the last commit as a new user would, each time into a clean environment outside the checkout."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import venv
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(folder: Path, *command: str | Path) -> str:
    """Run with no display, and with the user's data and caches inside `folder`."""
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    environment |= {"XDG_DATA_HOME": str(folder / "data"), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    environment |= {"UV_TOOL_DIR": str(folder / "tools"), "UV_TOOL_BIN_DIR": str(folder / "bin")}
    environment["MACOSX_DEPLOYMENT_TARGET"] = "14.0"  # the oldest for which PyAV has wheels on Apple's processors
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"FAILED: {' '.join(map(str, command))}\n{result.stderr[-4000:]}{result.stdout[-4000:]}")
    return result.stdout.strip()


def install_and_use(folder: Path, requirement: str | Path) -> str:
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(folder, programs / "python", "-m", "pip", "install", requirement)
    return use(folder, programs)


def use(folder: Path, programs: Path) -> str:
    (folder / "a.csv").write_text("second,stsq\n1,50\n2,55\n")
    predicted = run(folder, programs / "studyapp", "predict", "a.csv").splitlines()[-1]
    return f"predict: {predicted}\ndemo: {run(folder, programs / 'studyapp', 'demo', 'demo')}"


def wheel(folder: Path) -> str:
    run(folder, "git", "clone", ROOT, "source")
    run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", "./source")
    return install_and_use(folder, next(folder.glob("studyapp-*.whl")))


def git(folder: Path) -> str:
    return install_and_use(folder, f"git+{ROOT.as_uri()}")


def uv_in(folder: Path) -> Path:
    venv.create(folder / "uv", with_pip=True)
    programs = folder / "uv" / ("Scripts" if os.name == "nt" else "bin")
    run(folder, programs / "python", "-m", "pip", "install", "uv")
    return programs / "uv"


def tool(folder: Path) -> str:
    """The README's one line, but with the Python that is here."""
    run(folder, uv_in(folder), "tool", "install", "--python", sys.executable, f"git+{ROOT.as_uri()}")
    return use(folder, folder / "bin")


def systems(folder: Path) -> str:
    """Whether every dependency, the extras' too, resolves to a wheel for Windows and both kinds of Mac."""
    uv, lines = uv_in(folder), []
    for system, python in product(("windows", "aarch64-apple-darwin", "x86_64-apple-darwin"), ("3.11", "3.13")):
        options = ["--python-platform", system, "--python-version", python, "--only-binary", ":all:", "--no-header"]
        extras = ["--extra", "joystick", "--extra", "cluster", "--no-annotate", "--no-python-downloads"]
        pinned = run(folder, uv, "pip", "compile", ROOT / "pyproject.toml", *options, *extras).splitlines()
        main = [line for line in pinned if line.startswith(("av=", "numba=", "pyside6"))]
        lines.append(f"{system}, Python {python}: {len(pinned)} wheels, with {', '.join(main)}")
    return "\n".join(lines)


def clone(folder: Path) -> str:
    """The README's two commands, with no .venv and no ../shared."""
    run(folder, "git", "clone", ROOT, "studyapp")
    demo = run(folder, folder / "studyapp/scripts/start")
    began = time.monotonic()
    tests = next(line for line in run(folder, folder / "studyapp/scripts/test").splitlines() if " passed, " in line)
    return f"scripts/start: {demo}\nscripts/test, in {time.monotonic() - began:.0f} s: {tests}"


def main() -> None:
    ways = {way.__name__: way for way in (wheel, git, tool, systems, clone)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ways)
    only = parser.parse_args().only
    for name in [only] if only else ways:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            print(f"{ways[name](Path(folder))}\n{name}: works, {time.monotonic() - began:.0f} s in all\n", flush=True)


if __name__ == "__main__":
    main()

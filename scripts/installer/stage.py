"""Turns a folder that holds Python for Windows, with studyapp installed, into what the installer carries."""

import io
import json
import re
import shutil
import sys
import zipfile
from importlib.metadata import distributions
from pathlib import Path

from studyapp.system.windows_link import write_icon

HERE = Path(__file__).parent
UNUSED = """
    lib bin etc include libs share Scripts Tools Library conda-meta **/*.pdb **/*.pyi **/__pycache__ DLLs/_tkinter.pyd
    DLLs/_test*.pyd Lib/test Lib/tkinter Lib/idlelib Lib/turtledemo Lib/ensurepip Lib/lib2to3 Lib/site-packages/bin
    Lib/site-packages/*/**/tests Lib/site-packages/pyqtgraph/examples
"""
UNUSED_OF_QT = """
    qml translations metatypes resources include typesystems glue doc *.exe *Qml* *qml* *Quick* *Designer*
    *Labs* *UiTools* *Help* opengl32sw.dll plugins/designer plugins/qmltooling plugins/sqldrivers
    plugins/vectorimageformats
"""
COPYLEFT = ("GPL-2", "GPL-3", "LGPL-2.1", "LGPL-3")
LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)
COMMAND = "import sys\nfrom studyapp.cli.main import main\nif __name__ == '__main__':\n    sys.exit(main())\n"


def stage(folder: Path) -> None:
    python = folder / "python"
    packages = python / "Lib/site-packages"
    gather_licences(python, packages, folder / "licences")
    for library in (python / "Library/bin").glob("*.dll"):  # conda finds these through a PATH of its own
        if not library.name.startswith(("tcl", "tk")):
            library.replace(python / library.name)
    write_command(packages, folder / "bin/studyapp.exe")
    remove(python, UNUSED)
    remove(packages / "PySide6", UNUSED_OF_QT)
    for origin in packages.glob("*.dist-info/direct_url.json"):  # it names the folder that studyapp was built in
        origin.unlink()
    # With this file, Python ignores PYTHONPATH and PYTHONHOME, which may belong to a lab's other Python.
    (python / "python._pth").write_text("Lib\nDLLs\n.\nimport site\n")
    shutil.copyfile(python / "python._pth", python / "pythonw._pth")
    shutil.copyfile(HERE / "user_path.py", python / "user_path.py")
    write_icon(folder / "studyapp.ico")


def remove(folder: Path, patterns: str) -> None:
    for pattern in patterns.split():
        for path in list(folder.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)


def write_command(packages: Path, path: Path) -> None:
    """As pip does: a launcher, the Python that it is to start, and a script in a zip archive."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr("__main__.py", COMMAND)
    launcher = (packages / "pip/_vendor/distlib/t64.exe").read_bytes()
    path.parent.mkdir()
    path.write_bytes(launcher + b"#!<launcher_dir>\\..\\python\\python.exe -I\n" + script.getvalue())


def gather_licences(python: Path, packages: Path, folder: Path) -> None:
    """A folder for each part with the texts that it came with, and a list of them all."""
    parts: dict[str, tuple[str, list[Path]]] = {}
    for record in (json.loads(path.read_bytes()) for path in (python / "conda-meta").glob("*.json")):
        if record["name"] not in ("pip", "setuptools", "wheel", "packaging", "tk"):  # conda's copies are left out
            texts = Path(record["extracted_package_dir"], "info/licenses").rglob("*")
            parts[f"{record['name']} {record['version']}"] = record["license"], list(texts)
    for wheel in distributions(path=[str(packages)]):
        facts = wheel.metadata
        named = [one.rpartition(":: ")[2] for one in facts.get_all("Classifier", []) if one.startswith("License")]
        kind = facts.get("License-Expression") or ", ".join(named) or facts.get("License", "").partition("\n")[0]
        files = (file for file in wheel.files or () if LICENCE_FILE.search(str(file)) and file.suffix != ".py")
        parts[f"{wheel.name} {wheel.version}"] = kind, [Path(str(file.locate())) for file in files]
    parts["GNU licences"] = "for the parts named above", [Path("/usr/share/common-licenses", name) for name in COPYLEFT]
    lines = [(HERE / "notice.txt").read_text(encoding="utf-8")]
    for name, (kind, texts) in sorted(parts.items(), key=lambda item: item[0].casefold()):
        lines.append(f"{name}: {kind or 'no licence is named'}")
        for number, text in enumerate((text for text in texts if text.is_file()), 1):
            (folder / name).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(text, folder / name / f"{number} {text.name.removesuffix('.txt')}.txt")
    (folder / "README.txt").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")


if __name__ == "__main__":
    stage(Path(sys.argv[1]))

"""Turns a plot into PDF and PNG files, in one style and with the marks that must travel with it."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.text import Text

from assets.progress import Progress
from studyapp.report.document import Plot
from studyapp.report.figures.fonts import MAIN, families_for

WIDTH = 7.2
"""Inches: the text of a two-column paper."""
DPI = 200
INK, BLUE, PALE, ORANGE, RED, GREY = "#1c2430", "#0b5c9c", "#c9dcee", "#e08a00", "#b3122b", "#8b95a1"

_FOOT = 0.17
_LONGEST_LABEL = 40
_FORMATS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},  # half the time of the usual 6, for 7% more bytes
}
_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # a $ in a name is a dollar
    "text.color": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9ecf0",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3; embedding each face is slow, so there is no bold
}


def save_plot(plot: Plot, folder: Path, simulated: bool, credit: str, progress: Progress) -> Path:
    """Write the plot's PDF and PNG into `folder`, and return the path of the PNG."""
    folder.mkdir(exist_ok=True)
    foot = _FOOT if simulated or credit else 0.0
    with matplotlib.style.context(["default", _STYLE, {"font.family": MAIN}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page still has the name
        figure = Figure(figsize=(WIDTH, plot.height + foot), dpi=DPI)
        share = foot / (plot.height + foot)
        figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
        plot.draw(figure)
        texts = figure.findobj(Text)
        if len(families := families_for("".join(text.get_text() for text in texts))) > 1:
            for text in texts:
                text.set_fontfamily(families)
        progress("Drawing", 1, 4)
        if simulated:
            figure.text(0.005, share / 4, "SIMULATED RATINGS", color=RED, size=9)
        figure.text(0.995, share / 4, credit, color="#55606e", size=6, ha="right")
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)  # or each file would lay it out, and draw it, once more
        for done, (suffix, options) in enumerate(_FORMATS.items(), 2):
            progress("Drawing", done, 4)
            figure.savefig(folder / f"{plot.name}.{suffix}", **options)
    return folder / f"{plot.name}.png"


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's name for something, on one line and short enough to leave the plot its room."""
    line = "".join(character if character.isprintable() else " " for character in name)
    return line if len(line) <= longest else f"{line[: longest // 2]}…{line[-((longest - 1) // 2) :]}"

"""`export-model`: what goes into an exported file."""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.model import overall, stalls
from analysis.model.laws import try_laws
from analysis.model.parameters import parameters_of
from analysis.model.stalls import STALL
from assets.progress import Warn, no_warning
from studyapp import __version__
from studyapp.errors import InputError
from studyapp.modelfile import FittedModel
from studyapp.modelling.export.languages import LANGUAGES, Language
from studyapp.modelling.words import law_sentences
from studyapp.system.files import replacing

_WIDTH = 110
_QUALITIES = (math.nan, 0.8, 0.9, 0.9, 0.2, 0.2, 0.1, math.nan, 0.6, 0.6, 1.0, 0.0, 0.5, 0.7)
_STALLS = (1.0, 0.5, 0.0, 0.0, 0.0, 0.25, 1.0, 1.0, 0.75, 0.0, math.nan, 0.0, 0.125, 0.0)
"""The test vectors: initial buffering, a drop in quality, stalls in part and whole, and missing values."""
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent), undefined=StrictUndefined, trim_blocks=True, autoescape=False
)


def export_model(model: FittedModel, path: Path, warn: Warn = no_warning) -> None:
    """Write one file that needs nothing else, in the language that its suffix names."""
    if (suffix := path.suffix.lower()) not in LANGUAGES:
        choices = ", ".join(f"{suffix} for {language.title}" for suffix, language in LANGUAGES.items())
        raise InputError(f"{path}: its suffix names no language. Use {choices}.")
    if suffix == ".m" and _function_name(path.stem) != path.stem:
        warn(f"MATLAB cannot call a file named {path.name}. Rename it to {_function_name(path.stem)}.m.")
    text = source_text(model, suffix, path.stem)
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def source_text(model: FittedModel, suffix: str, stem: str) -> str:
    language, feedback = LANGUAGES[suffix], any(model.f)
    notation = {"model": model, "feedback": feedback, "read": language.read.format}
    scalars, arrays = _state(model), ["recent", *["filtered"] * feedback]
    start = language.translate("\n".join(f"v.{name} = {value}" for name, value in scalars.items()))
    vectors = _vectors(model)
    example = {
        name: 0 if name == STALL else float(f"{x:.3g}") for name, x in zip(model.inputs, vectors[2], strict=False)
    }
    text = _TEMPLATES.get_template(f"model{suffix}.txt").render(
        model=model,
        about="\n".join(language.remark(line) for line in _about(model)),
        example=json.dumps(example),
        function=_function_name(stem),
        names=language.names(model.inputs),
        constants="\n".join(_constant(language, *one) for one in _constants(model, feedback)),
        members="\n".join([f"double {', '.join(scalars)};", *(f"double {name}[TVSQ_TAPS];" for name in arrays)]),
        state="\n".join([start, *map(language.zeros.format, arrays)]),
        step=language.translate(_TEMPLATES.get_template("step.txt").render(notation)),
        overall=language.translate(_TEMPLATES.get_template("overall.txt").render(notation)),
        vectors=[_numbers(language, row) for row in vectors],
        tolerance=f"{1e-10 * max(float(np.nanmax(np.abs(vectors[:, -2:]))), 1.0):.0e}",
    )
    return text + "\n"


def _about(model: FittedModel) -> Iterator[str]:
    origin = model.fitted_on
    ranges = {name: f", seen from {low:.6g} to {high:.6g}" for name, (low, high) in origin.input_ranges.items()}
    paragraphs = [
        f"Predicts how viewers rate a video in each second (its TVSQ). Exported by studyapp {__version__}.",
        "",
        f"It was fitted on {'SIMULATED ratings, which say nothing of real viewers: ' * origin.simulated}{origin.data}. "
        f"{origin.credit}",
        "",
        "The inputs of a second are, in order:",
        *(
            f"  {number}. {name}{' (the share of the second that is stalled)' * (name == STALL)}{ranges.get(name, '')}"
            for number, name in enumerate(model.inputs, 1)
        ),
        "",
        *law_sentences(try_laws(model, origin.input_ranges)),
    ]
    if origin.longest_video_s is not None:
        stall = f", and its longest stall {origin.longest_stall_s:.3g} s" if origin.longest_stall_s is not None else ""
        paragraphs.append(f"The data's longest video lasts {origin.longest_video_s} s{stall}. Beyond that it guesses.")
    for paragraph in paragraphs:
        yield from textwrap.wrap(paragraph, _WIDTH) or [""]


def _constants(model: FittedModel, feedback: bool) -> Iterator[tuple[str, float | Sequence[float], str]]:
    for number, stage in enumerate(model.quality_stages, 1):
        yield f"CURVE{number}", stage.beta, "A sigmoid: its slope, its shift, its lowest value and its height."
    taps = model.b if feedback else model.b[: max(len(np.trim_zeros(model.b, "b")), 2)]
    yield "TAPS", len(taps), ""
    yield "B", taps, "The weights of this second and of those before it."
    if feedback:
        yield "F", model.f, "The weights of the filter's own earlier values."
        yield "GAIN", model.gain, ""
    yield "START", model.start, "Before the video, u had always been this line of the first second's u."
    yield "GAMMA", model.gamma, f"The output: a {'line' if model.linear_output else 'sigmoid'}."
    if model.stalls:
        yield "WHOLE", stalls.WHOLE, "From this share on, a second is wholly stalled."
    if model.stalls and model.stalls.holds_delay:
        yield "PATIENCE", stalls.PATIENCE, "After this many seconds of one stall, each further one adds DESPAIR."
        yield "DESPAIR", stalls.DESPAIR, ""
    for prefix, owner in (("", model.stalls), ("OVERALL_", model.overall_score)):
        for name, one in parameters_of(owner).items() if owner else ():
            yield prefix + name.upper(), float(getattr(owner, name)), one.meaning
    if model.overall_score:
        yield "OVERALL_SECONDS", overall.USUAL_SECONDS, ""
        yield "OVERALL_REARM", overall.REARM, "The share of a spent onset that a second of playing restores."
        yield "U_LOW", model.u_range[0], "The least u, and the greatest."
        yield "U_HIGH", model.u_range[1], ""


def _constant(language: Language, name: str, value: float | Sequence[float], meaning: str) -> str:
    form = (isinstance(value, int) and language.whole_number) or language.constant
    if many := isinstance(value, Sequence):
        joint = " ...\n    " if language.comment == "%" else "\n    "
        text = language.array.format(
            joint.join(textwrap.wrap(_numbers(language, value), _WIDTH, break_on_hyphens=False))
        )
    else:
        text = repr(value)
    line = form.format(name=language.expression(name), brackets="[]" * many, value=text)
    return f"{language.remark(meaning)}\n{line}" if meaning else line


def _state(model: FittedModel) -> dict[str, float]:
    state = {f"{name}{n + 1}": 0.0 for n in range(len(model.quality_stages)) for name in ("share", "known")}
    state["started"] = 0.0
    if model.stalls:
        state |= {name: float(value) for name, value in model.stalls.start(0.0)._asdict().items()}
    if model.overall_score:
        state |= {"quality": 1.0} | dict.fromkeys(("seconds", "weights", "total", "penalty", "spent"), 0.0)
    return state


def _vectors(model: FittedModel) -> np.ndarray:
    """A row for each second: its inputs, its rating, and the overall score so far."""
    inputs = {}
    for name in model.inputs:
        low, high = model.fitted_on.input_ranges.get(name, (0.0, 1.0))
        values = _STALLS if name == STALL else [low + share * (high - low) for share in _QUALITIES]
        inputs[name] = np.array([float(f"{x:.4g}") for x in values])
    so_far = [
        model.overall({name: x[: second + 1] for name, x in inputs.items()}) if model.overall_score else math.nan
        for second in range(len(_STALLS))
    ]
    return np.column_stack([*inputs.values(), model.predict(inputs), so_far])


def _numbers(language: Language, values: Sequence[float]) -> str:
    return ", ".join(language.expression("NAN") if math.isnan(x) else repr(float(x)) for x in values)


def _function_name(stem: str) -> str:
    name = re.sub(r"\W", "_", stem, flags=re.ASCII)
    return name if name[:1].isalpha() else f"model_{name}"

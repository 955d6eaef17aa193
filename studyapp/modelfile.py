"""The model file: versioned JSON that says what the model was fitted on, and its export for MATLAB."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, ValidationError

from analysis.errors import DataError
from analysis.fit.options import Optimiser
from analysis.fit.training_set import Criterion
from analysis.model.goodwill_stalls import GoodwillStalls
from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import Scale, ScaleKind
from analysis.model.overall import OverallScore
from analysis.model.parameters import parameters_of
from analysis.model.stalls import STALL, StallStage
from assets.files import asset
from studyapp.errors import InputError
from studyapp.system.files import replacing

FORMAT = "studyapp-model"
VERSION = 3
"""A model that was read from an older file is written as that version again."""
MAX_BYTES = 1_000_000
MAX_CREDIT = 10_000
DEFAULT_MODEL = asset("default-model.json")
DEFAULT_MODELS = {
    "paper": DEFAULT_MODEL,
    "stsq": DEFAULT_MODEL,
    "stall": asset("default-stall-model.json"),
    "vmaf": asset("default-vmaf-model.json"),
}

T = TypeVar("T")

_REMEDY = "Restore it from a copy, or make it again with `studyapp fit`."


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)


class FittedOn(_Strict):
    """Where a model came from. None of it changes a prediction."""

    data: str
    sha256: str
    simulated: bool
    """Whether any of the ratings were simulated."""
    videos: NonNegativeInt
    groups: NonNegativeInt
    seconds: NonNegativeInt
    input_ranges: dict[str, tuple[float, float]]
    skip: NonNegativeInt
    criterion: Criterion
    optimiser: Optimiser
    auto_order: bool
    studyapp: str
    credit: str
    longest_video_s: NonNegativeInt | None = None
    longest_stall_s: NonNegativeFloat | None = None
    overall_range: tuple[float, float] | None = None
    """Files before version 3 have none of these three."""


@dataclass(frozen=True)
class FittedModel(Model):
    """A model that knows what it was fitted on, as every saved one does."""

    fitted_on: FittedOn


class _Input(_Strict):
    name: Annotated[str, Field(min_length=1)]
    scale: ScaleKind
    offset: float
    beta: tuple[float, float, float, float]


class _File(_Strict):
    format: str
    version: Annotated[int, Field(ge=1)]
    inputs: list[_Input]
    order: int
    b: tuple[float, ...]
    f: tuple[float, ...]
    start: tuple[float, float]
    output: Literal["sigmoid", "linear"]
    gamma: tuple[float, ...]
    stalls: dict[str, float] | None = None
    overall: dict[str, float] | None = None
    fitted_on: FittedOn


def save_model(model: FittedModel, path: Path) -> None:
    """Write JSON, or a MATLAB file if `path` ends in `.mat`."""
    file = _File(
        format=FORMAT,
        version=_version(model),
        inputs=[_Input(name=s.name, scale=s.scale.kind, offset=s.scale.offset, beta=s.beta) for s in model.stages],
        order=model.order,
        b=model.b,
        f=model.f,
        start=model.start,
        output="linear" if model.linear_output else "sigmoid",
        gamma=model.gamma,
        stalls=asdict(model.stalls) if model.stalls else None,
        overall=asdict(model.overall_score) if model.overall_score else None,
        fitted_on=model.fitted_on,
    )
    with replacing(path) as partial:
        if path.suffix.lower() == ".mat":
            _write_mat(file, partial)
        else:
            text = json.dumps(file.model_dump(exclude_none=True), indent=2)
            partial.write_text(text + "\n", encoding="utf-8", newline="\n")


def load_model(path: Path) -> FittedModel:
    """Read a model, refusing one that is unstable, damaged, too large or from a newer version."""
    try:
        file = _File.model_validate_json(_read(path))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))[:100]
        raise InputError(f"{path} is damaged, at {where!r}: {fault['msg']}. {_REMEDY}") from None
    stages = tuple(InputStage(one.name, Scale(one.scale, one.offset), one.beta) for one in file.inputs)
    try:
        stalls: StallStage | GoodwillStalls | None = None
        if file.version == 2 or file.stalls is not None:
            kind: type[StallStage | GoodwillStalls] = StallStage if file.version > 2 else GoodwillStalls
            stalls = _part(kind, file.stalls, f"{path} is damaged, at 'stalls'")
        overall = (
            None if file.overall is None else _part(OverallScore, file.overall, f"{path} is damaged, at 'overall'")
        )
        model = FittedModel(
            stages, file.b, file.f, file.gamma, file.fitted_on, start=file.start, stalls=stalls, overall_score=overall
        )
    except DataError as error:
        raise InputError(f"{path} cannot be used. {error} {_REMEDY}") from None
    if not stalls and any(stage.name == STALL and not any(stage.beta) for stage in stages):
        raise InputError(f"{path} is damaged, at 'stalls': they are missing. {_REMEDY}")
    if (file.order, file.output == "linear") != (model.order, model.linear_output):
        raise InputError(f"{path} is damaged: its order or output does not match its parameters. {_REMEDY}")
    return model


def default_model(name: str = "paper") -> FittedModel:
    """`paper` or `stsq`, from LIVE's HTTP database; `stall` or `vmaf`, which know stalls, from LIVE-NFLX-II."""
    if name not in DEFAULT_MODELS:
        raise InputError(f"There is no default model {name!r}. Choose {' or '.join(DEFAULT_MODELS)}.")
    return load_model(DEFAULT_MODELS[name])


def model_file(given: Path) -> Path:
    """A file's own path, or else that of the default model which has this name."""
    return given if given.is_file() else DEFAULT_MODELS.get(str(given), given)


def _version(model: FittedModel) -> int:
    if isinstance(model.stalls, GoodwillStalls):
        return 2
    return VERSION if model.stalls or model.overall_score or model.fitted_on.longest_video_s is not None else 1


def _part(kind: type[T], values: dict[str, float] | None, where: str) -> T:
    if values is None or set(values) != set(parameters_of(kind)):
        raise InputError(f"{where}: a parameter is missing or unknown. {_REMEDY}")
    return kind(**values)


def _read(path: Path) -> str:
    """The text of a file that claims to be a model of a version that can be read."""
    if path.suffix.lower() == ".mat":
        raise InputError(f"{path}: a model's .mat export is for MATLAB, and is not read back. Name its .json file.")
    if not path.is_file():
        raise InputError(f"{path}: there is no such model file. Check the path, or make one with `studyapp fit`.")
    with path.open("rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, so it is no model. Name a file that `fit` wrote.")
    try:
        text = content.decode(json.detect_encoding(content))
        claimed = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not JSON ({str(error)[:100]}). {_REMEDY}") from None
    if not isinstance(claimed, dict) or claimed.get("format") != FORMAT:
        raise InputError(f"{path} is not a studyapp model. Name a file that `studyapp fit` wrote.")
    if isinstance(version := claimed.get("version"), int) and version > VERSION:
        raise InputError(f"{path} is from a newer studyapp: this one reads version {VERSION}. Upgrade studyapp.")
    return text


def _write_mat(file: _File, path: Path) -> None:
    from scipy.io import savemat

    names = [one.name for one in file.inputs]
    ranges = [file.fitted_on.input_ranges.get(name, (np.nan, np.nan)) for name in names]
    # MATLAB's arithmetic on an integer type rounds, so counts are stored as doubles.
    origin = {key: float(x) if type(x) is int else x for key, x in file.fitted_on.model_dump(exclude_none=True).items()}
    variables = {
        "format": file.format,
        "version": float(file.version),
        "inputs": np.array(names, dtype=object),
        "scale": np.array([one.scale for one in file.inputs], dtype=object),
        "offset": np.array([one.offset for one in file.inputs]),
        "beta": np.array([one.beta for one in file.inputs]),
        "order": float(file.order),
        "b": np.array(file.b),
        "f": np.array(file.f),
        "start": np.array(file.start),
        "output": file.output,
        "gamma": np.array(file.gamma),
        "fitted_on": origin | {"input_ranges": np.array(ranges)},
    }
    with path.open("wb") as stream:
        savemat(stream, variables | file.model_dump(include={"stalls", "overall"}, exclude_none=True))

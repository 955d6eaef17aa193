"""The `.mat` files of the public databases: matrices of seconds × videos, or a file for each video."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.model.input_scales import known_metric
from analysis.model.stalls import STALL, wholly_stalled
from analysis.panel.opinion import Opinion
from analysis.series import Floats, Series
from assets.messages import Message
from assets.progress import Warn
from assets.wording import listed
from studyapp.errors import InputError
from studyapp.tables.contents import Contents, Inputs
from studyapp.tables.formats.grid import NoTable
from studyapp.tables.formats.matfile import read_variables
from studyapp.tables.options import COLUMN, ReadOptions, column_option, plain_name
from studyapp.tables.parsing.headers import is_measured
from studyapp.tables.parsing.input_names import input_name
from studyapp.tables.parsing.numbers import LARGEST
from studyapp.tables.timing.clock import SHORTEST_STEP

MAX_VIDEOS = 10_000
LIVE_HTTP_SHAPE = (300, 15)
LIVE_HTTP_VIDEOS_A_REFERENCE = 5

_METRICS = {"strred": "strred", "ssim": "ssim", "mssim": "msssim", "msssim": "msssim"}
_METRICS |= {name: name for name in ("psnr", "vmaf", "niqe", "gmsd")}
_NAMES = {
    # LFOVIA
    "score_continuous": "tvsq",
    "score_continuous_cilow": "ci_low",
    "score_continuous_cihigh": "ci_high",
    "nrebuffers": STALL,
    **{f"{theirs}_ext": ours for theirs, ours in _METRICS.items()},
    # LIVE-Netflix
    "continuous_subj_score_avg1sec": "tvsq",
    "continuous_subj_score_cilow_avg1sec": "ci_low",
    "continuous_subj_score_cihigh_avg1sec": "ci_high",
    "nrebuffers_avg1sec": STALL,
    **{f"{theirs}_vec_avg1sec_with_rebuf": ours for theirs, ours in _METRICS.items()},
    # LIVE-NFLX-II
    "continuous_zscored_mos": "tvsq",
    "is_rebuffered_bool": STALL,
    "playout_bitrate": "kbps",
    "retrospective_zscored_mos": "overall",
    "content_name": "group",
    # LIVE's database for HTTP streaming
    "strred_chao": "stsq",
    "mssim": "msssim",
}
_BY_THE_FRAME = "continuous_zscored_mos"
_BY_THE_SECOND = ("_ext", "_avg1sec", "_with_rebuf")
_RATES = ("frame_rate", "fps", "framerate", "sample_rate", "sampling_rate", "fs")
_MEASURED = ("tvsq", "ci", "ci_low", "ci_high", STALL)
_LOOSE_END = 2
"""The seconds by which a database's vectors may differ in length, through how each treats the last part of one."""


def is_mat(path: Path) -> bool:
    return path.suffix.lower() == ".mat"


def read_mat(
    path: Path, wanted: Sequence[str], reading: ReadOptions, warn: Warn, several: bool = False, measured: bool = True
) -> Contents:
    """Among `several` files, a matrix's columns are named after the file. There, or without `measured`, it may hold
    inputs alone.
    """
    given = _by_plain_name(path, read_variables(path), reading, warn)
    mapped = {name: value for name, value in zip(reading.renamed(list(given)), given.values(), strict=True) if name}
    variables = {name: value for name, value in mapped.items() if name not in _NAMES or name in wanted}
    chosen = set(reading.ours.values()) | {"tvsq"}
    for theirs, ours in _NAMES.items():  # in LFOVIA's, SSIM_ext has the stalls and wins over SSIM
        if theirs in mapped and not (ours in chosen and ours in mapped):
            variables[ours] = mapped[theirs]
    matrices = {name: value for name, value in variables.items() if not isinstance(value, str)}
    unrated = "tvsq" not in matrices
    if not measured:
        matrices = {name: x for name, x in matrices.items() if name not in ("ci", "ci_low", "ci_high")}
    if not unrated and not measured:
        matrices["tvsq"] = np.zeros(matrices["tvsq"].shape)
    elif unrated and (several or not measured) and (inputs := _inputs_among(matrices, wanted)):
        matrices["tvsq"] = np.zeros(inputs[0].shape)  # so that the others are lined up with it, as with ratings
    elif unrated:
        names = listed(list(given)) or "other kinds of data"
        if not measured:
            remedy = "Name its variable, as in " + column_option(next(iter(wanted), "stsq"), "NAME")
            raise NoTable(f"{path} has no input of the model, only {names}", remedy)
        remedy = "Name the variable that holds the ratings, with " + COLUMN + " tvsq=NAME. Or write a TVSQ table as CSV"
        raise NoTable(f"{path} has no matrix TVSQ, only {names}", remedy)
    found = _contents(path, given, variables.get("group"), matrices, wanted, reading, warn, several)
    return found.inputs_only() if unrated else found


def _by_plain_name(
    path: Path, variables: Mapping[str, Floats | str], reading: ReadOptions, warn: Warn
) -> dict[str, Floats | str]:
    """MATLAB tells mos from MOS. Of two such, that which --column spells is read, or else the later."""
    spellings: dict[str, str] = {}
    for name in sorted(variables, key=lambda name: name in reading.columns.values()):
        if (other := spellings.get(plain_name(name))) and name not in reading.columns.values():
            remedy = "To choose, name one in " + COLUMN + "."
            warn(Message(f"{path} has both {other} and {name}, and only {name} is read.", remedy))
        spellings[plain_name(name)] = name
    return {plain_name(name): variables[spellings[plain_name(name)]] for name in variables}


def _inputs_among(matrices: Mapping[str, Floats], wanted: Sequence[str]) -> list[Floats]:
    """The stalls come first, as only they are sure to cover the viewer's whole time, and then what is `wanted`."""
    asked = [STALL, *map(input_name, wanted), *["strred"] * ("stsq" in wanted)]
    named = {input_name(name): x for name, x in matrices.items() if x.size > 1}
    return [named[name] for name in (*asked, *filter(known_metric, named)) if name in named]


def _contents(
    path: Path,
    given: Mapping[str, object],
    content: object,
    matrices: Mapping[str, Floats],
    wanted: Sequence[str],
    reading: ReadOptions,
    warn: Warn,
    several: bool,
) -> Contents:
    shape = matrices["tvsq"].shape
    one_video = shape[0] == 1 or (shape[1] == 1 and (several or "tvsq" not in given))
    if np.isnan(matrices["tvsq"]).all() or max(shape) < 2 or (shape[1] > MAX_VIDEOS and not one_video):
        raise InputError(
            f"{path}: TVSQ needs a row for each second, and a column for each of 1 to {MAX_VIDEOS:,} videos."
        )
    found = Contents(headers=dict.fromkeys(given))
    of_a_database = any(
        _NAMES.get(name) == "tvsq" or (name in _NAMES and name.endswith(_BY_THE_SECOND)) for name in given
    )
    length = max(shape) if one_video else shape[0]
    rate = 1.0 if of_a_database else _values_a_second(path, matrices, length, "tvsq" in given, reading, warn)
    usable = [name for name, x in matrices.items() if x.size > 1]
    for name, count in Counter(map(input_name, usable)).items():
        if count > 1:
            *others, last = (one for one in usable if input_name(one) == name)
            warn(f"{path}: {listed(others)} and {last} stand for one input, and only {last} is read.")
    if not one_video:
        found.series = [_by_second(one, rate) for one in _side_by_side(path, matrices, f"{path.stem}-" * several)]
        return found
    group = content if isinstance(content, str) and content else path.stem
    vectors = {input_name(name): x.ravel() for name, x in matrices.items() if 1 in x.shape}
    if len(overall := vectors.pop("overall", np.empty(0))) == 1 and np.isfinite(overall[0]):
        found.overall["", path.stem] = Opinion("", path.stem, None, float(overall[0]))
    columns = _per_frame(path, vectors, wanted) if _BY_THE_FRAME in given else _in_step(path, vectors, wanted, warn)
    tvsq, ci = _measured(path, columns)
    found.series = [_by_second(Series(path.stem, group, tvsq, ci, columns), rate)]
    return found


def _values_a_second(
    path: Path, matrices: Mapping[str, Floats], length: int, our_layout: bool, reading: ReadOptions, warn: Warn
) -> float:
    """By a vector of times or a frame rate beside the ratings. A matrix that is named TVSQ is by the second."""
    for name in ("second", "time", "t"):
        steps = np.diff(matrices[name].ravel()) if name in matrices and matrices[name].size == length else np.empty(0)
        if steps.size and SHORTEST_STEP <= (step := float(steps.mean())) <= 1 and np.allclose(steps, step, rtol=0.1):
            if step < 0.99:
                warn(f"{path}: by its {name}, it has {1 / step:.4g} values a second. Each second takes their mean.")
            return 1 / step if step < 0.99 else 1.0
    rates = [*_RATES, *(name for name in matrices if name.endswith("_fps") and not matrices["tvsq"].any())]
    name = next((name for name in rates if name in matrices and matrices[name].size == 1), "")
    if not name or not 1 < (rate := float(matrices[name].item())) <= 1 / SHORTEST_STEP or length < rate:
        return 1.0
    if "frame_rate" not in reading.ours.values() and (our_layout or length < 2 * rate):
        remedy = f"If it has {rate:g}, add " + column_option("frame_rate", name) + "."
        warn(Message(f"{path} is taken to have a value a second.", remedy))
        return 1.0
    cause = (
        f"{path} has {name} = {rate:g}, so it is taken to have a value for each frame. Each second takes their mean."
    )
    warn(Message(cause, "If it has one value a second, add " + column_option("ignore", name) + "."))
    return rate


def _by_second(series: Series, rate: float) -> Series:
    if rate == 1:
        return series
    interval = {} if series.ci is None else {"ci": series.ci}
    columns = _second_means({"tvsq": series.tvsq, **interval, **series.inputs}, rate)
    return Series(series.video, series.group, columns.pop("tvsq"), columns.pop("ci", None), columns)


def _side_by_side(path: Path, matrices: Mapping[str, Floats], prefix: str) -> list[Series]:
    """The videos v01, v02 and so on. Every other matrix of the shape of `TVSQ` is an input."""
    shape = matrices["tvsq"].shape
    alike = {input_name(name): x for name, x in matrices.items() if x.shape == shape or name in ("ci_low", "ci_high")}
    tvsq, ci = _measured(path, alike)
    series = []
    for column in range(shape[1]):
        video = f"{prefix}v{column + 1:02}"
        # The file does not say which videos share a reference. In LIVE's HTTP database, each five in a row do.
        group = f"ref{column // LIVE_HTTP_VIDEOS_A_REFERENCE + 1}" if shape == LIVE_HTTP_SHAPE else video
        own = {name: matrix[:, column] for name, matrix in alike.items()}
        series.append(Series(video, group, tvsq[:, column], None if ci is None else ci[:, column], own))
    return series


def _measured(path: Path, columns: Inputs) -> tuple[Floats, Floats | None]:
    """Take TVSQ and its interval out of `columns`, which leaves the inputs."""
    for name, values in columns.items():
        if name == "psnr":  # that of an untouched frame
            columns[name] = values = np.where(values == np.inf, 100.0, values)
        if (np.abs(values) > LARGEST).any():
            raise InputError(f"{path}: {name.upper()} holds an infinite or huge value. Correct it, or make it NaN.")
    tvsq, ci = columns.pop("tvsq"), columns.pop("ci", None)
    if ends := [columns.pop(name) for name in ("ci_low", "ci_high") if name in columns]:
        if [end.shape for end in ends] != [tvsq.shape] * 2 or (ends[1] < ends[0]).any():
            raise InputError(f"{path}: CI_low and CI_high must be the interval's ends, shaped as TVSQ. Correct them.")
        ci = (ends[1] - ends[0]) / 2
    if ci is not None and (ci < 0).any():
        raise InputError(f"{path}: CI is negative. Give the interval's half-width.")
    return tvsq, ci


def _in_step(path: Path, vectors: Inputs, wanted: Sequence[str], warn: Warn, slack: int = _LOOSE_END) -> Inputs:
    """The vectors that have a value for each of TVSQ's, or for each that is not stalled."""
    length = len(vectors["tvsq"])
    played = np.flatnonzero(~wholly_stalled(np.resize(vectors.get(STALL, np.zeros(1)), length)))
    columns: Inputs = {}
    for name, values in vectors.items():
        ours = name in _MEASURED
        named = ours or name in wanted or known_metric(name)
        column = np.full(length, np.nan)
        if len(values) == length and (named or not is_measured(name)):
            column = values
        elif named and not ours and len(values) == len(played):
            column[played] = values
        elif named and abs(len(values) - length) <= slack:
            column[: len(values)] = values[:length]
            warn(f"{path}: {name} and the ratings differ a little in length. They are lined up at the start.")
        else:
            if named:
                warn(f"{path}: {name} is left out, as it has {len(values):,} values and the ratings have {length:,}.")
            continue
        columns[name] = column
    return columns


def _per_frame(path: Path, vectors: Inputs, wanted: Sequence[str]) -> Inputs:
    """LIVE-NFLX-II's means by the second. A second's metrics are of its frames that advanced."""
    from analysis.metrics.strred import stsq

    rate = vectors.get("frame_rate", np.empty(0))
    if len(rate) != 1 or not 1 <= rate[0] <= 1 / SHORTEST_STEP or len(vectors["tvsq"]) < rate[0]:
        raise InputError(f"{path} has a value for each frame, and needs a frame_rate and a whole second. Correct it.")
    faults: list[str] = []
    frames = _in_step(path, vectors, wanted, faults.append, slack=0)
    if faults:
        raise InputError(f"{faults[0].replace(' is left out, as it', '')} Correct it.")
    columns = _second_means(frames, float(rate[0]))
    if "strred" in columns and "stsq" not in columns:
        columns["stsq"] = np.array([stsq(max(value, 0)) for value in columns["strred"]])
    return columns


def _second_means(frames: Inputs, rate: float) -> Inputs:
    seconds = (np.arange(len(frames["tvsq"])) / rate + 1e-9).astype(int)
    count, stalled = int(len(seconds) / rate + 1e-9), frames.get(STALL, np.zeros(len(seconds))) > 0
    columns = {}
    for name, values in frames.items():
        used = ~np.isnan(values) & (name in _MEASURED or ~stalled)
        sums, counts = (np.bincount(seconds[used], weights, count)[:count] for weights in (values[used], None))
        columns[name] = sums / np.where(counts > 0, counts, np.nan)
    return columns

"""Reading a network trace."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.series import Floats
from assets.progress import Warn, no_warning
from assets.wording import listed
from studyapp.errors import InputError
from studyapp.stimuli.conditions.network import NetworkTrace
from studyapp.stimuli.conditions.trace_forms import headless_grid, is_json, mahimahi_trace, sabre_grid
from studyapp.tables.formats.grid import DELIMITERS, MAX_ROWS_ABOVE_HEADER, Grid, text_grids
from studyapp.tables.formats.text import decode, read_bytes
from studyapp.tables.parsing.headers import MILLISECONDS, TimeUnit, time_unit, with_our_names
from studyapp.tables.parsing.reader import WORKBOOK, Table, column_name, read_grids, tables_in
from studyapp.tables.timing.clock import are_milliseconds
from studyapp.tables.timing.passes import Rows, name_interleaved, one_pass_each
from studyapp.tables.timing.times import SINCE_1970, clock_times

_MOST_KBPS = 1e9
_LONG_STEP, _FAST_KBPS = 100, 200_000  # beyond these, the unit is probably wrong
_LONG_TRACE = 4_000  # seconds
_LEAST_KBPS = 1e-6  # less is no more than nothing, and would overflow the time of a download
_RATE = re.compile(
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[KMG])))([kmg]i?|)(b|bits?|bytes?)"
    r"(ps|[/_ ]s|/sec|[_ ]per[_ ]s(?:ec|econd)?)(?![a-z])",
    re.IGNORECASE,
)
_RATE_WITHOUT_UNIT = re.compile(r"(dl_?|down(link|load)_?)?(throughput|tput|bandwidth|bw|(bit_?|data_?)?rate|capacity)")
_DOWNLINK = re.compile(r"(?<![a-z])(dl|down(link|load)?)(?![a-z])")
_OTHER_TIME = re.compile(r"(date_?|elapsed_?)?time(stamp|_of_day)?([-_ (\[].*)?|elapsed.*|date|clock")
_PREFIXES = {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6, "Ki": 1.024, "Mi": 1.024**2 * 1e3, "Gi": 1.024**3 * 1e6}
_SINCE_1970 = [TimeUnit("nanoseconds", 1e-9), TimeUnit("microseconds", 1e-6), MILLISECONDS, TimeUnit("seconds", 1)]


def read_trace(path: Path, warn: Warn = no_warning) -> NetworkTrace:
    """The earliest row is the start. Each holds until the next, and the last for as long as the one before it."""

    def note(message: str) -> None:
        warn(message.replace(str(path), path.name))

    if (data := read_bytes(path)).startswith(WORKBOOK):
        grids = read_grids(path, None, note)
    elif is_json(text := decode(data, path)):
        grids = [sabre_grid(text, path, note)]
    elif packets := mahimahi_trace(text, path, note):
        return packets
    else:
        text = re.sub(r"\A\s*# *(?=(time|sec)\S*[\s,;]+\S+ *\n)", "", text, flags=re.IGNORECASE)  # NumPy's header
        grids = [grid] if (grid := headless_grid(text, path)) else text_grids(text, path, _delimiters(text))
    [table] = tables_in(grids, path, _header(grids), warn=note, one_sheet=True)
    rate, kbps = _kbps(table, note)
    _refuse(
        table,
        ~((kbps >= 0) & (kbps <= _MOST_KBPS)),
        "kbps is missing or impossible. Give the kbit/s, with 0 for an outage",
    )
    kbps = np.where(kbps < _LEAST_KBPS, 0, kbps)
    if not kbps.any():
        raise InputError(f"{path} is all zeros, so nothing would ever play. Give the network's kbit/s as kbps.")
    order, edges = _periods(table, rate, note)
    if np.median(kbps) > _FAST_KBPS:
        note(f"{path}: its median is {np.median(kbps) / 1000:,.0f} Mbit/s. If it is in bit/s, divide it by 1,000.")
    return NetworkTrace(tuple(edges.tolist()), tuple(kbps[order].tolist()))


def is_trace(path: Path) -> bool:
    """Whether a file is meant as a trace, and not as P.1203's input."""
    return path.suffix.lower() != ".json" or decode(read_bytes(path), path).lstrip().startswith("[")


def _delimiters(text: str) -> str:
    """Spaces count only where the first row is a time's name and one more, since `1 500` is a number too."""
    spaced = re.match(r"\s*([^\s,;|]+) +[^\s,;|]+ *\n *[\d.:]+ +\d", text)
    return " " if spaced and _time_column([column_name(spaced[1])]) else DELIMITERS


def _header(grids: Sequence[Grid]) -> list[str]:
    """The columns to look for. A title may name a unit too, so a rate beside a time wins, and then the lower row."""
    choices = []
    for grid in grids:
        for number, cells in islice(grid.opening(), MAX_ROWS_ABOVE_HEADER + 1):
            names = list(map(column_name, cells))
            time = _time_column(names)
            for cell, name in zip(cells, names, strict=True):
                if _RATE.search(cell) or _RATE_WITHOUT_UNIT.fullmatch(name):
                    choices.append(((bool(time), name == "kbps", number, len(cells)), [name, time] if time else [name]))
    return max(choices)[1] if choices else []


def _time_column(names: Sequence[str]) -> str:
    ours = dict(zip(with_our_names(names), names, strict=True)).get("second")
    return ours or next((name for name in names if _OTHER_TIME.fullmatch(name) and not _RATE.search(name)), "")


def _refuse(table: Table, wrong: NDArray[np.bool_], cause: str) -> None:
    if wrong.any():
        raise InputError(f"{table.where(int(wrong.argmax()))}: {cause}.")


def _kbps(table: Table, warn: Warn) -> tuple[str, Floats]:
    """The column whose header names a rate's unit, or else a rate, and its values in kbit/s."""
    units = {name: unit for name in table.columns if (unit := _RATE.search(table.headers[name]))}
    names = list(units) or list(filter(_RATE_WITHOUT_UNIT.fullmatch, table.columns))
    chosen = ["kbps"] if "kbps" in names else list(filter(_DOWNLINK.search, names)) or names
    if len(chosen) != 1:
        found = listed([repr(name[:30]) for name in table.columns])
        raise InputError(
            f"{table.source} has no column 'kbps', only {found}. Head the one column of throughput with the unit "
            "that it is in: kbps, Mbps or bps."
        )
    [name] = chosen
    if others := [repr(table.headers[other]) for other in names if other != name]:
        warn(f"{table.source}: {table.headers[name]!r} is read, and not {listed(others)}.")
    values = table.numbers(name, may_be_empty=False)
    if name not in units:
        usual = float(np.median(values[values > 0])) if (values > 0).any() else 0
        prefix = "M" if usual <= _FAST_KBPS / 1000 else "k" if usual <= _FAST_KBPS else ""
        warn(
            f"{table.source} names no unit, and is read as {prefix}bit/s. "
            "For another, name it in a header, as in time,kbps."
        )
        return name, values * _PREFIXES[prefix]
    letters, what, per = units[name].groups()
    prefix = "k" if letters in ("k", "K") else letters.capitalize()
    in_bytes = what.lower().startswith("byte") or (what == "B" and per.islower())
    if (factor := _PREFIXES[prefix] * (8 if in_bytes else 1)) != 1:
        warn(f"{table.source}: {table.headers[name]!r} is read as {prefix}{'byte' if in_bytes else 'bit'}/s.")
    return name, values * factor


def _periods(table: Table, rate: str, warn: Warn) -> tuple[Rows, Floats]:
    """The rows in order of time, and the seconds at which each begins, with the end of the last."""
    rows, name = np.arange(len(table)), _time_column(table.columns)
    if not name and (duration := next((one for one in table.columns if one.startswith("duration")), "")):
        lengths = table.numbers(duration, may_be_empty=False)
        _refuse(table, ~(lengths >= 0) | (lengths.sum() == 0), "the duration is missing or impossible. Correct it")
        unit = time_unit([table.headers[duration]])
        if not unit and np.median(lengths) >= _LONG_STEP:
            warn(f"{table.source}: its durations are taken to be seconds. If they are not, head them duration_ms.")
        return rows[lengths > 0], (np.append(0, lengths[lengths > 0].cumsum()) * (unit.seconds if unit else 1)).round(9)
    if len(table.columns) == 1:
        _check_lone_column(table, warn)
        return rows, np.arange(len(table) + 1.0)
    times = _seconds(table, name or "second", warn)
    order = np.argsort(times, kind="stable")
    one_pass_each(table, {(): order}, times, False, warn, choose=False)
    name_interleaved(table, {(): order}, times, rate, warn)
    steps = np.diff(times[order])
    if (steps == 0).any():
        row = int(order[steps.argmin() + 1])
        raise InputError(
            f"{table.where(row)}: second {table.text(name)[row]} is there twice. Keep one trace in a file."
        )
    if len(steps) and steps.max() > 1.9 * np.median(steps):
        row = int(order[steps.argmax()])
        warn(f"{table.where(row)}: the next row is {steps.max():g} s later. Each row's kbps holds until the next.")
    if len(steps) and (np.median(steps) >= _LONG_STEP or are_milliseconds(times, steps)):
        warn(f"{table.source}: its rows are {np.median(steps):g} s apart. If those are milliseconds, head them ms.")
    return order, np.append(times[order], times.max() + (steps[-1] if len(steps) else 1)) - times.min()


def _check_lone_column(table: Table, warn: Warn) -> None:
    """Only its place gives a row its time, so an empty cell cannot be passed over."""
    empty = [line for line in table.empty_lines if line < table.lines[-1]]
    spaced = len(table) > 2 and np.ptp(np.diff(table.lines)) == 0  # an empty line after every row
    if not spaced and (inner := [line for line in empty if line > table.lines[0]]):
        raise InputError(
            f"{table.source}, {table.unit} {inner[0]}: kbps is missing, as the {table.unit} is empty. Give the kbit/s, "
            f"with 0 for an outage, or remove the {table.unit}."
        )
    if empty:
        warn(
            f"{table.source}: {table.unit} {listed(list(map(str, empty)), 3)} is empty, and is not counted as a second."
        )
    wholes = [
        int(match[1]) for cell in table.text(table.columns[0]) if (match := re.fullmatch(r"(\d{1,15}),\d+", cell))
    ]
    if len(wholes) == len(table) > 1 and wholes[0] <= 1 and (np.diff(wholes) > 0).all():
        raise InputError(
            f"{table.source} has one name in its header, but its rows may be a time and a rate. Name both columns, or "
            "write the decimals with a point."
        )


def _seconds(table: Table, name: str, warn: Warn) -> Floats:
    if written := clock_times(table, name, warn):
        return written[0]
    times, header = table.numbers(name, may_be_empty=False), table.headers[name]
    _refuse(table, ~np.isfinite(times), "the second is missing. Fill it in, or remove the row")
    unit, remedy = time_unit([header]), ""
    if not unit and not name.startswith("sec"):
        unit, remedy = _likely_unit(times), " If they are seconds, head them second."
    if unit and unit.seconds != 1:
        warn(f"{table.source}: the times in {header!r} are taken to be {unit.name}.{remedy}")
    return times * (unit.seconds if unit else 1)


def _likely_unit(times: Floats) -> TimeUnit | None:
    """A network is logged more coarsely and for longer than a video is rated, so milliseconds need more evidence."""
    if times.min() > SINCE_1970:
        return next(unit for unit in _SINCE_1970 if times.min() * unit.seconds > SINCE_1970)
    if np.ptp(times) >= _LONG_TRACE and np.median(np.diff(np.sort(times))) >= _LONG_STEP:
        return MILLISECONDS
    return None

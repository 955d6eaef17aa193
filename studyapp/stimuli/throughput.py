"""Reading a network trace from a table."""

import re
from pathlib import Path

import numpy as np

from analysis.series import Floats
from feedback.progress import Warn, no_warning
from feedback.wording import listed
from studyapp.errors import InputError
from studyapp.stimuli.network import Trace
from studyapp.tables.headers import time_unit, with_our_names
from studyapp.tables.reader import MissingColumn, Table, read_table

_MOST_KBPS = 1e9
_LONG_STEP, _FAST_KBPS = 100, 200_000  # beyond these, the unit is probably wrong
_LEAST_KBPS = 1e-6  # less is no more than nothing, and would overflow the time of a download
_RATE = re.compile(r"(?<![a-z])([kmg]?)(b|bits?|bytes?)(ps|/s|/sec|[_ ]per[_ ]s(?:ec|econd)?)(?![a-z])", re.IGNORECASE)
_PREFIXES = {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}


def read_trace(path: Path, warn: Warn = no_warning) -> Trace:
    """The earliest row is the start. Each holds until the next, and the last for as long as the one before it."""
    try:
        table = read_table(path, ["kbps"])
    except MissingColumn:
        table = read_table(path, [])
    kbps, times = _kbps(table, warn), _seconds(table, warn)
    for wrong, cause in (
        (~np.isfinite(times), "the second is missing. Fill it in, or remove the row"),
        (~((kbps >= 0) & (kbps <= _MOST_KBPS)), "kbps is missing or impossible. Give the kbit/s, with 0 for an outage"),
    ):
        if wrong.any():
            raise InputError(f"{table.where(int(wrong.argmax()))}: {cause}.")
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order])
    if (steps == 0).any():
        row = int(order[steps.argmin() + 1])
        raise InputError(f"{table.where(row)}: second {times[row]:g} is there twice. Keep one trace in a file.")
    kbps = np.where(kbps < _LEAST_KBPS, 0, kbps)
    if not kbps.any():
        raise InputError(f"{path} is all zeros, so nothing would ever play. Give the network's kbit/s as kbps.")
    if len(steps) and steps.max() > 1.9 * np.median(steps):
        row = int(order[steps.argmax()])
        warn(f"{table.where(row)}: the next row is {steps.max():g} s later. Each row's kbps holds until the next.")
    if len(steps) and np.median(steps) >= _LONG_STEP:
        warn(f"{path}: its rows are {np.median(steps):g} s apart. If those are milliseconds, divide them by 1,000.")
    if np.median(kbps) > _FAST_KBPS:
        warn(f"{path}: its median is {np.median(kbps) / 1000:,.0f} Mbit/s. If it is in bit/s, divide it by 1,000.")
    edges = np.append(times[order], times.max() + (steps[-1] if len(steps) else 1)) - times.min()
    return Trace(tuple(edges.tolist()), tuple(kbps[order].tolist()))


def _kbps(table: Table, warn: Warn) -> Floats:
    """From the column whose header names a rate's unit."""
    units = {name: unit for name in table.columns if (unit := _RATE.search(table.headers[name]))}
    if "kbps" not in units and len(units) != 1:
        found = listed([repr(name[:30]) for name in table.columns])
        raise InputError(
            f"{table.source} has no column 'kbps', only {found}. Head the one column of throughput with the unit "
            "that it is in: kbps, Mbps or bps."
        )
    name = "kbps" if "kbps" in units else next(iter(units))
    letter, what, per = units[name].groups()
    prefix = letter.upper().replace("K", "k")
    in_bytes = what.lower().startswith("byte") or (what == "B" and per.islower())
    if (factor := _PREFIXES[prefix] * (8 if in_bytes else 1)) != 1:
        warn(f"{table.source}: {table.headers[name]!r} is read as {prefix}{'byte' if in_bytes else 'bit'}/s.")
    return table.numbers(name, may_be_empty=False) * factor


def _seconds(table: Table, warn: Warn) -> Floats:
    if len(table.columns) == 1:
        return np.arange(len(table), dtype=float)
    name = dict(zip(with_our_names(table.columns), table.columns, strict=True)).get("second", "second")
    unit = time_unit([table.headers.get(name, name)])
    if unit and unit.seconds != 1:
        warn(f"{table.source}: the times in {table.headers[name]!r} are taken to be {unit.name}.")
    return table.numbers(name, may_be_empty=False) * (unit.seconds if unit else 1)

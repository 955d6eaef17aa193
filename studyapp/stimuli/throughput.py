"""Reading a network trace from a table."""

from pathlib import Path

import numpy as np

from feedback.progress import Warn, no_warning
from studyapp.errors import InputError
from studyapp.stimuli.network import Trace
from studyapp.tables.reader import read_table

_MOST_KBPS = 1e9
_LONG_STEP, _FAST_KBPS = 100, 200_000  # beyond these, the unit is probably wrong
_LEAST_KBPS = 1e-6  # less is no more than nothing, and would overflow the time of a download


def read_trace(path: Path, warn: Warn = no_warning) -> Trace:
    """The earliest row is the start. Each holds until the next, and the last for as long as the one before it."""
    table = read_table(path, ["kbps"])
    kbps = table.numbers("kbps")
    times = np.arange(len(table), dtype=float) if table.columns == ("kbps",) else table.numbers("second")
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

"""The forms in which the field keeps network traces, none of which is a table with a header."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from assets.progress import Warn
from studyapp.errors import InputError
from studyapp.stimuli.conditions.network import NetworkTrace
from studyapp.tables.formats.grid import MAX_ROWS, Grid, text_grids, too_large
from studyapp.tables.timing.clock import is_time
from studyapp.tables.timing.times import SINCE_1970

_PACKET_KILOBITS = 1500 * 8 / 1000
_FIRST_PACKET, _FEW_PACKETS, _MANY_PACKETS = 100, 10, 100
_LONGEST_PACKET = 0.1  # seconds; the rest of a longer wait is an outage
_STEADY_SECONDS = 7_200
_SABRE = ("duration_ms", "bandwidth_kbps")
_REMARK = re.compile(r"^[ \t]*#.*", re.MULTILINE)


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\[\s*[\[{\]]|\{\s*["}])', text))


def sabre_grid(text: str, path: Path, warn: Warn) -> Grid:
    """Sabre's list of periods, as a table with a row for each."""
    try:
        periods = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON ({error.msg}). Correct it.") from None
    except (ValueError, RecursionError):
        periods = None
    if not periods or not isinstance(periods, list) or not all(isinstance(one, dict) for one in periods):
        raise InputError(
            f"{path} is JSON, but not Sabre's list of periods, each with a duration_ms and a bandwidth_kbps. Correct "
            "it, or name P.1203's input as p1203 and not as trace."
        )
    if any(one.get("latency_ms") for one in periods):
        warn(f"{path}: its latency is not used, as the simulated player's requests cost no time.")
    keys = list(_SABRE)
    rows = [(0, keys), *((number, [str(one.get(key)) for key in keys]) for number, one in enumerate(periods, 1))]
    return Grid(str(path), "period", None, lambda after: iter(rows[after + 1 :]), lambda: iter(rows[:1]))


def mahimahi_trace(text: str, path: Path, warn: Warn) -> NetworkTrace | None:
    """If each line is the millisecond at which a packet can be delivered: the mean rate of each second."""
    text = _REMARK.sub("", text)
    if not re.fullmatch(r"(?:[ \t]*+[0-9]{0,15}+[ \t]*+\n)*+", text + "\n") or not text.strip():
        return None
    times = np.array(text.split(), float)
    steps = np.diff(times)
    if (steps < 0).any():
        if len(times) < _MANY_PACKETS or np.mean(steps < 0) > 0.02 or np.mean(steps > 0) < 0.1:
            return None
        raise InputError(
            f"{path} looks like Mahimahi's times of packets, but goes back from {times[steps.argmin()]:.0f} ms. Keep "
            "one trace in a file. If these are rates, add the header kbps."
        )
    # Numbers that never fall may also be rates in a few steps, unless they are too few, or too small, for that.
    steady = times[0] < _FIRST_PACKET and (len(times) < _FEW_PACKETS or times[-1] == 1 or np.mean(steps > 0) > 0.5)
    if not times[-1] or not (steady or len(np.unique(times)) >= _MANY_PACKETS):
        raise InputError(
            f"{path} has no header, and may hold rates or Mahimahi's times of packets. If they are rates, add a header "
            "with their unit, such as kbps."
        )
    moments, counts = np.unique((times - times[0] * (times[0] > SINCE_1970)) / 1000, return_counts=True)
    if (end := float(moments[-1])) > MAX_ROWS:
        raise too_large(str(path))
    mean = len(times) * _PACKET_KILOBITS / end
    warn(f"{path} is read as Mahimahi's times of packets: {mean:,.0f} kbit/s on average.")
    if end <= 1:  # Mahimahi repeats a trace, and this is how a steady link is written
        return NetworkTrace.each_second([mean] * _STEADY_SECONDS)
    edges = np.append(np.arange(max(round(end), 1)), end)
    begins, sent = np.maximum(np.append(0, moments[:-1]), moments - _LONGEST_PACKET), counts.cumsum()
    corners = np.column_stack([begins, moments]).ravel(), np.column_stack([sent - counts, sent]).ravel()
    packets = np.append(0, np.interp(edges[1:], *corners))
    return NetworkTrace(
        tuple(edges.tolist()), tuple((np.diff(packets) * _PACKET_KILOBITS / np.diff(edges)).round(6).tolist())
    )


def headless_grid(text: str, path: Path) -> Grid | None:
    """If the first row is one of numbers: a time and a rate, as Pensieve has them, or a rate for each second."""
    lines = [line.strip() for line in _REMARK.sub("", text[:10_000]).split("\n") if line.strip()][:50]
    first = "".join(lines[:1])
    delimiter = next((mark for mark in ";\t|" if mark in first), " " if re.search(r"\d +\d", first) else ",")
    rows = [[cell.strip(' "') for cell in line.split(delimiter) if cell.strip(' "')] for line in lines]
    if len(rows) < 2 or not all(rows[:2]) or not all(map(is_time, rows[0] + rows[1])):
        return None
    if len(rows[0]) > 2:
        raise InputError(f"{path} has {len(rows[0])} columns and no header. Add one that names second and kbps.")
    # In a lone column of 5,5 and 7 and 2,25, the commas are decimal ones.
    firsts = [int(row[0]) for row in rows if row and row[0].isdecimal()]
    lone = len(rows[0]) == 1 or (delimiter == "," and "." not in "".join(lines) and firsts != sorted(firsts))
    header = ["throughput"] if lone else ["time", "throughput"]
    [grid] = text_grids(_REMARK.sub("# a remark" if lone else "#", text), path, delimiter)
    return replace(grid, opening=lambda: iter([(0, header)]))

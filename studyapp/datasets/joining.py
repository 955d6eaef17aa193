"""Joins a video's TVSQ with what else is known of it."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from analysis.model.stalls import STALL, are_shares, wholly_stalled
from analysis.series import Floats, Series
from assets.messages import Message
from assets.progress import Warn
from assets.wording import listed, plural
from sessions.names import name_key
from studyapp.errors import InputError
from studyapp.tables.contents import Inputs, Video
from studyapp.tables.options import column_option

T = TypeVar("T")


class ByVideo(Generic[T]):
    """Finds what another file says of a video, though it spells the name otherwise or names no group."""

    def __init__(self, found: Mapping[Video, T]) -> None:
        self._found: defaultdict[str, dict[str, T]] = defaultdict(dict)
        for (group, video), value in found.items():
            if value:
                self._found[name_key(video)][name_key(group)] = value

    def of(self, group: str, video: str) -> T | None:
        groups = self._found.get(name_key(video), {})
        return groups.get(name_key(group), next(iter(groups.values())) if len(groups) == 1 else groups.get(""))


def joined(series: Series, inputs: Inputs, warn: Warn) -> Series:
    inputs = {name: values for name, values in inputs.items() if name != "media_second"}
    seconds = len(series.tvsq)
    if lengths := sorted({len(values) for values in inputs.values()} - {seconds}):
        warn(f"{series.video} has {seconds} s of ratings but {lengths[0]} s of inputs. They are lined up at second 1.")
    padding = np.full(seconds, np.nan)
    return replace(series, inputs={name: np.append(values, padding)[:seconds] for name, values in inputs.items()})


def media_time(inputs: Inputs) -> Floats | None:
    """The seconds of content that had played by the end of each second, if the inputs say."""
    if "media_second" in inputs:
        return inputs["media_second"]
    return np.cumsum(1 - np.nan_to_num(inputs[STALL])) if STALL in inputs and are_shares(inputs[STALL]) else None


def with_stsq(inputs: Mapping[str, Floats]) -> Inputs:
    """STSQ is a function of ST-RRED, which is all that most databases give."""
    if "stsq" in inputs or "strred" not in inputs:
        return dict(inputs)
    from analysis.metrics.strred import stsq

    return {**inputs, "stsq": np.array([stsq(max(value, 0)) for value in inputs["strred"]])}


def regrouped(series: Sequence[Series], pattern: str, warn: Warn) -> list[Series]:
    matches = [re.search(pattern, one.video) for one in series]
    found, spellings = [match and match[min(match.re.groups, 1)] for match in matches], dict[str, str]()
    groups = [spellings.setdefault(name_key(group), group) if group else "" for group in found]
    if unmatched := [one.video for one, group in zip(series, groups, strict=True) if not group]:
        raise InputError(
            f"--group {pattern!r} finds nothing in {listed(unmatched)}. It must find each video's content."
        )
    warn(f"By their names, the videos fall into {plural(len(set(groups)), 'group')}: {listed(sorted(set(groups)))}.")
    return [replace(one, group=group) for one, group in zip(series, groups, strict=True)]


def warn_of_gaps(videos: Sequence[Mapping[str, Floats]], names: Sequence[str], for_stalls: bool, warn: Warn) -> None:
    """A wholly stalled second has no metrics, and that is no gap."""
    for name in names:
        gaps = sum(
            int(np.sum(~np.isfinite(one[name]) & ~wholly_stalled(one.get(STALL, np.zeros(1))))) for one in videos
        )
        if gaps and for_stalls and name == STALL:
            warn(f"stall is missing in {plural(gaps, 'second')}, which are taken to have none.")
        elif gaps:
            warn(f"{name} is missing in {plural(gaps, 'second')}. The value before stands in, where there is one.")


def taken_as_unstalled(videos: Sequence[str]) -> str:
    return f"Taken to have no stalls, for lack of that column: {listed(videos)}. If they have any, add it."


def not_shares(stalls: Floats) -> str:
    return Message(
        f"stall is not a share of each second, from 0 to 1: it runs from {np.nanmin(stalls):g} to "
        f"{np.nanmax(stalls):g}.",
        "A running count does not say how long a stall lasts, so write 1 in each stalled "
        "second and 0 in the others, or name such a column with " + column_option("stall") + ".",
    )

"""The names that other tools and the public databases give to our columns."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple


class TimeUnit(NamedTuple):
    name: str
    seconds: float


MILLISECONDS = TimeUnit("milliseconds", 1e-3)

_TIME = re.compile(
    r"(time|t|seconds?|secs?)(_?[(\[]?(s|secs?|seconds|ms|msec|[uμ]s|ns|mins?|minutes)[)\]]?)?|ms|milliseconds?|minutes?"
)
_OTHER_TIMES = ("timestamp", "timecode")
_UNITS = {
    MILLISECONDS: r"(?i:(?<![a-z])(ms|msec)(?![a-z])|millis)|[a-z](Ms|MS)\b",
    TimeUnit("microseconds", 1e-6): r"(?i)(?<![a-z])[uµμ]s(ec)?(?![a-z])|micros",
    TimeUnit("nanoseconds", 1e-9): r"(?i)(?<![a-z])ns(ec)?(?![a-z])|nanos",
    TimeUnit("minutes", 60): r"(?i:(?<![a-z])mins?(?![a-z])|minute)|[a-z]Mins?\b",
    TimeUnit("hours", 3600): r"(?i)(?<![a-z])(h|hrs?|hours?)(?![a-z])",
    TimeUnit("seconds", 1): r"(?i)[ _(\[](s|secs?|seconds)[)\]]?$",
}
_STALL_FLAG = re.compile(
    r"(is_?|in_)?(stall(ed|ing|s)?|re[-_]?buffer(ed|ing)?|buffering|frozen|freez(e|ing))(_?(flag|bool|event|[(]?%[)]?))?"
)
_OF_STALLS = re.compile(r"(?<!in)stall|re[-_]?buf|buffering|freez|frozen")
_RATING = re.compile(r"(d?mos|tvsq|ci)([-_ .].*)?|.*[-_](d?mos|ci|tvsq)")
_INPUTS = {"netfilx-vmaf": "vmaf", "netflix-vmaf": "vmaf", "nrebuffers": "stall"}  # the slip is MCQoE's own


def with_our_names(names: Sequence[str], wanted: Collection[str] = ()) -> list[str]:
    """`names`, with ours in place of others' where ours is lacking. An input that is `wanted` keeps its name."""
    found = list(names)

    def take(ours: str, candidates: Sequence[str]) -> str:
        usable = [name for name in candidates if name in found and name not in wanted]
        if ours in found or not usable:
            return ""
        found[found.index(usable[0])] = ours
        return usable[0]

    take("second", [name for name in names if _TIME.fullmatch(name)] + list(_OTHER_TIMES))
    if not {"score", "subject"} & set(names) and not _numbered(names):
        take("tvsq", ["mos", "mos-tv", *(name for name in names if re.fullmatch("mos[-_].+", name))])
    take("stall", [name for name in names if _STALL_FLAG.fullmatch(name)])
    for theirs, ours in _INPUTS.items():
        take(ours, [theirs])
    return found


def interval_of(rating: str) -> str:
    """The header of the interval that goes with a device's rating: ci-tv with mos-tv."""
    return "ci" + rating.removeprefix("mos")


def time_unit(headers: Sequence[str]) -> TimeUnit | None:
    """That of the first header to name one. A bare `second` is only our name for the time."""
    return next((unit for header in headers for unit, words in _UNITS.items() if re.search(words, header)), None)


def speaks_of_stalls(name: str) -> bool:
    return bool(_OF_STALLS.search(name))


def is_measured(name: str) -> bool:
    """Whether a column holds ratings or their interval, as of another device. No prediction may rest on those."""
    return bool(_RATING.fullmatch(name))


def _numbered(names: Sequence[str]) -> bool:
    """Whether some columns are as r1, r2, r3: a column for each subject, beside which a mean is only their sum."""
    stems = [match[1] for name in names if (match := re.fullmatch(r"(\D*)\d+", name))]
    return any(stems.count(stem) > 2 for stem in stems)

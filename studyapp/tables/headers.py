"""The names that other tools and the public databases give to our columns."""

import re
from collections.abc import Collection, Sequence

_TIME = re.compile(r"(time|t|seconds?|secs?)(_?[(\[]?(s|secs?|seconds|ms|msec)[)\]]?)?|ms|milliseconds?")
_MILLISECONDS = re.compile(r"(?i:(?<![a-z])(ms|msec)(?![a-z])|millis)|[a-z](Ms|MS)\b")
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

    take("second", [name for name in names if _TIME.fullmatch(name)])
    if not {"score", "subject"} & set(names) and not _numbered(names):
        take("tvsq", ["mos", "mos-tv", *(name for name in names if re.fullmatch("mos[-_].+", name))])
    for theirs, ours in _INPUTS.items():
        take(ours, [theirs])
    return found


def interval_of(rating: str) -> str:
    """The header of the interval that goes with a device's rating: ci-tv with mos-tv."""
    return "ci" + rating.removeprefix("mos")


def in_milliseconds(header: str) -> bool:
    return bool(_MILLISECONDS.search(header))


def is_measured(name: str) -> bool:
    """Whether a column holds ratings or their interval, as of another device. No prediction may rest on those."""
    return bool(_RATING.fullmatch(name))


def _numbered(names: Sequence[str]) -> bool:
    """Whether some columns are as r1, r2, r3: a column for each subject, beside which a mean is only their sum."""
    stems = [match[1] for name in names if (match := re.fullmatch(r"(\D*)\d+", name))]
    return any(stems.count(stem) > 2 for stem in stems)

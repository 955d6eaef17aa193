"""What disturbed a trial: a warning if it may have changed the rating, and otherwise a mere note."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from assets.wording import plural

SLIDER_NEVER_MOVED = "slider_never_moved"
OVERALL_ASKED_LATER = "overall_asked_later"
VIDEO_REWRITTEN = "video_rewritten"
LATE_IN_THE_REFERENCE = "late_in_the_reference"
LONG_GREY = "long_grey"
FEW_LATE = 0.005
"""The share of a trial's frames that may be late in a note."""
VISIBLE_HOLD_MS = 100.0
"""A frame that stays this much too long looks like a stall in the video."""


@dataclass(frozen=True)
class Troubles:
    """Each in a few words, such as "3 late frames" or "focus lost"."""

    all: list[str]
    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        return [trouble for trouble in self.all if trouble not in self.notes]


def judge_troubles(
    events: Iterable[str], late_frames: int, frames: int, worst_interval_ms: float, fps: Fraction | None
) -> Troubles:
    """`frames` are those that were shown. An event of an unknown kind is a warning."""
    late = [plural(late_frames, "late frame")] if late_frames else []
    held_ms = worst_interval_ms - (float(1000 / fps) if fps else 0)
    named = {kind: kind.replace("_", " ") for kind in events}
    notes = late if late_frames <= FEW_LATE * frames and held_ms < VISIBLE_HOLD_MS else []
    return Troubles([*late, *named.values()], notes + [named[kind] for kind in named if kind == OVERALL_ASKED_LATER])

"""Where a study's videos stall, as far as that is known without decoding any."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sessions.checks import Check
from studyapp.errors import InputError
from studyapp.stimuli.conditions.playout import stall_times
from studyapp.stimuli.output.manifest import load_record

Stalls = dict[str, list[tuple[float, float]]]
"""By video: the start and end of each stall, in the viewer's seconds."""


def known_stalls(folder: Path, checks: Sequence[Check]) -> Stalls:
    """A built video's are in the build's record. A ready-made one's are what the latest station check found."""
    found: Stalls = {}
    for check in checks:
        found |= {video: [(a, b) for a, b in times] for video, times in check.report.get("stalls", {}).items()}
    with suppress(InputError):  # building says what is wrong with the record
        built = load_record(folder).videos
        found |= {name: stall_times(one.stalls, one.fps, one.freezes) for name, one in built.items() if one.fps}
    return found

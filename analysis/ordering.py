"""The order of subjects, sessions and videos in every result."""

import re


def natural_order(name: str) -> tuple[str, str]:
    """A sort key by which v2 comes before v10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), name.casefold()), name

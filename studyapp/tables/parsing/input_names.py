"""The one name of an input, however a file spells it."""

import re

from analysis.metrics import METRICS
from studyapp.tables.parsing.reader import column_name


def input_name(text: str) -> str:
    """The name under which an input is known: `MS-SSIM` is `msssim`."""
    name = column_name(text)
    letters = re.sub(r"[\W_]", "", name)
    return letters if letters in METRICS else name

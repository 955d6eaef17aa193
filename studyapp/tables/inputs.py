"""One table of inputs, by the second or by the segment, such as a plan names."""

from collections.abc import Sequence
from pathlib import Path

from assets.progress import Warn, no_warning
from studyapp.tables.contents import Inputs, Video
from studyapp.tables.layouts.playback_log import is_playback_log, log_contents
from studyapp.tables.layouts.series import table_inputs
from studyapp.tables.parsing.reader import read_table


def read_inputs_table(path: Path, wanted: Sequence[str] = (), warn: Warn = no_warning) -> dict[Video, Inputs]:
    table = read_table(path, ["video", "segment_seconds"], warn=warn, otherwise=[["video", "second"]])
    return log_contents(table, wanted, warn, "").inputs if is_playback_log(table) else table_inputs(table, wanted, warn)

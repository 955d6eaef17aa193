"""Advice that names a command, a flag or a key of the plan, put in terms of the console's controls.

The commands and the console show the same messages. A test finds any that this table has missed.
"""

import re

_OPTIONS = "under Review, Analysis options"
_SCREEN = "under Design, The subject's screen"
_REWORDINGS = {
    # The analysis
    r"Use --normalise joint, or none": f"Set “Normalisation” to joint or none {_OPTIONS}",
    r"--normalise (joint|none)": rf"“Normalisation” set to \1 {_OPTIONS}",
    r"--model paper": f"the paper's “Model” {_OPTIONS}",
    r"--normalise": f"“Normalisation” {_OPTIONS}",
    r"--input": f"“Inputs” {_OPTIONS}",
    r"--skip": f"“Seconds to skip” {_OPTIONS}",
    r"--folds": f"“Folds” {_OPTIONS}",
    r"by --cv": "by the held-out figures of the report",
    r"Name a reference in study\.toml, or a table of inputs": "Give the tests a reference under Design",
    r"In the plan, give each session a `reference`, or name a table of metrics as `inputs`": (
        "Give the tests a reference under Design"
    ),
    # Importing and merging
    r"--column (\S+=\S+) --column ": r"--column \1, ",
    r"--column": "“Columns”",
    r"--encoding": "“Encoding”",
    r"--new-subject": "“New subjects”",
    r"--subject(?: ID)?": "“Subject”",
    r"--session": "“Session”",
    r"--same-person": "“Same person”",
    r"with `studyapp rename`": "under Subjects, with “Change the ID…”",
    r"`studyapp status` lists": "The Subjects screen lists",
    # Building
    r"raise size under \[build\]": "raise “Size” under “Build…”",
    r"change seconds under \[build\]": "press “Stretch to fit” under Streaming",
    r"Set seconds = (\d+) under \[build\]": r"Set “Length” to \1 s under “Build…”",
    r"Add (?:it as )?a \[\[rung\]\](?: for each)?, with its (?:name and )?kbps": "Add rungs under Streaming, “Ladder…”",
    r"\[\[rung\]\]": "rung",
    r"buffer_seconds = (\d+(?:\.\d+)?)": r"the buffer's \1 s",
    r"Lower (buffer_seconds|segment_seconds)": r"Under Streaming, “Player…”, lower \1",
    r"buffer_seconds": "“The buffer holds”",
    r"segment_seconds": "“A segment lasts”",
    r'set player = "throughput"': "have the player choose “By the recent throughput”",
    r"Give a session its source clips, as in .*?\]": "Add source clips under Design",
    r'in study\.toml as size = "1280x720" and fps = 30 under \[raw\]': "by adding the file again under Design",
    r"Lower stalls_per_minute or stall_seconds": "Ask for fewer or shorter ones under Streaming, “Random stalls…”",
    r"stalls_per_minute is for drawn videos": "“Stalls a minute” is for random test videos",
    r"Give tests under \[build\] for some": "Ask for some under Streaming, “Random stalls…”",
    r"Raise tests, or": "Raise “Random test videos”, or",
    r"or give the session a new name, so that its videos get new names too": "and add a condition or a session instead",
    r"Subjects see what was last built": "Until then their session cannot be started, unless they have ratings",
    # The session
    r"(?:with )?device under \[speaker\]": "“Device”",
    r"set sound = false in (?:study\.toml|the plan)": f"untick “Play the videos' sound” {_SCREEN}",
    r"set delay_ms": "set “Delay”",
    r"turn sound on: sound = true in study\.toml": f"tick “Play the videos' sound” {_SCREEN}",
    r'put tier = "stream" under \[display\] in study\.toml': f"set “Frames wait” to stream {_SCREEN}",
    r"Run again with --tier ram": f"Set “Frames wait” to “In memory” {_SCREEN}",
    r"texts under \[words\]": "the texts under Design, Words",
    r"with `studyapp erase`": "under Subjects, with “Erase, as they withdrew…”",
    r"--repeat(?: VIDEO)?": "“Repeat this video…”",
    r"Run: studyapp build .*": "Build them under Design.",
    r"Add some under \[\[session\]\], as in .*": "Add some under Design.",
    r"give another with --monitor or in study\.toml": f"choose another “Monitor” {_SCREEN}",
    r"put fit = true under \[display\] in study\.toml": f"tick “Scale the picture to the screen” {_SCREEN}",
    r'set control = "mouse" in study\.toml': f"set “Control” to the mouse {_SCREEN}",
    r"study\.toml asks for axis": "The design asks for axis",
    r"correct device and axis under \[joystick\]": "correct “Joystick axis”",
}


def in_console(message: str) -> str:
    for pattern, words in _REWORDINGS.items():
        message = re.sub(rf"(?<![\w/\\-]){pattern}(?![\w-])", words, message)  # but not within a file's name
    return message

"""The console's words for the flags, commands and keys of the plan that a `Message` refers to."""

from assets.messages import REMEDY, Reference, parts_of
from sessions.keys import Key

_ANALYSIS = "Review, Analysis options"
CONTROLS = {
    "--model": Key("Model", _ANALYSIS),
    "--normalise": Key("Normalisation", _ANALYSIS),
    "--input": Key("Inputs", _ANALYSIS),
    "--skip": Key("Seconds to skip", _ANALYSIS),
    "--folds": Key("Folds", _ANALYSIS),
    "--column": Key("Columns"),
    "--encoding": Key("Encoding"),
    "--new-subject": Key("New subjects"),
    "--subject": Key("Subject"),
    "--session": Key("Session"),
    "--same-person": Key("Same person"),
    "--repeat": Key("Repeat this video…"),
}
PHRASES = {  # for what has no one field
    "--cv": "the held-out figures of the report",
    "--scale": "the scale's option of `studyapp mos`",
    "studyapp build": "Build them under Design.",
    "studyapp erase": "“Erase, as they withdrew…” under Subjects",
    "studyapp rename": "“Change the ID…” under Subjects",
    "studyapp run": "Until then their session cannot be started, unless they have ratings.",
    "studyapp status": "The Subjects screen",
    "raw": "by adding the file again under Design",
    "rung": "rung",
    "rung.kbps": "Add rungs under Streaming, “Ladder…”",
    "session": "Add some under Design.",
    "session.clips": "Add source clips under Design",
    "session.name": "and add a condition or a session instead",
    "session.reference": "Give the tests a reference under Design.",
    "build.stall_seconds": "the stalls' length",
    "condition.events": "press “Stretch to fit” under Streaming",
    "words": "the texts under Design, Words",
}
NOUNS = {  # in a cause, where a field's label would not read as one
    "joystick": "The design",
    "build.tests": "random test videos",
    "condition.buffer_seconds": "the buffer's {} s",
    "condition.segment_seconds": "one segment",
    "condition.startup_seconds": "what it needs to start playing",
}


def in_console(message: str) -> str:
    """Plain text. Only references change, so a file's name never does."""
    text, places, in_cause = "", {""}, True
    for part in parts_of(message):
        in_cause &= part != REMEDY
        if isinstance(part, str):
            text += part
        elif in_cause and part.name in NOUNS:
            text += NOUNS[part.name].format(part.value)
        elif (control := _control(part.name)) and control.label:
            text += _naming(part, control) + f" under {control.place}" * (control.place not in places)
            places.add(control.place)
        else:
            text += PHRASES.get(part.name, part.words)
    return text


def _control(name: str) -> Key | None:
    from sessions.plan import KEYS  # late, since the first window opens without pydantic

    return CONTROLS.get(name) or KEYS.get(name)


def _naming(reference: Reference, control: Key) -> str:
    name, value = f"“{control.label}”", reference.value
    if value is None:
        return name
    if isinstance(value, bool):
        return f"{'tick' if value else 'untick'} {name}"
    shown = next((f"“{label}”" for label, own in (control.choices or {}).items() if own == value), value)
    if reference.kind == "flag":
        return f"{name} set to {shown}"
    return f"{'Set' if reference.words[0].isupper() else 'set'} {name} to {shown}{control.unit}"

"""Changing the text of a plan while keeping its comments and layout. Each function returns the new text."""

import re
import uuid
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from pathlib import PurePosixPath
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, Item, Table

from assets.roles import Role
from sessions.names import name_key
from sessions.plan import Plan, RawFormat, Session, parse_plan

Place = tuple[str | int, ...]
"""The way to a table: () is the top, ("display",) a table, ("session", 0) the first session."""

_LONGEST_LIST = 100  # characters on one line


def set_values(text: str, place: Place, values: Mapping[str, object]) -> str:
    """Set keys of a table, which is made if need be. None removes a key, and so restores its default."""
    for key, value in values.items():
        text = _remove_key(text, place, key) if value is None else _set_key(text, place, key, value)
    return text


def add_table(text: str, kind: str, values: Mapping[str, object]) -> str:
    """Add a `session`, `source`, `question`, `rung` or `condition` after the others."""
    document = tomlkit.parse(text)
    given = {key: value for key, value in values.items() if value is not None}
    if isinstance(inline := document.get(kind), Array):
        inline.append(given)
        return document.as_string()
    return text.rstrip("\n") + f"\n\n[[{kind}]]\n{tomlkit.dumps(given)}"


def remove_table(text: str, kind: str, index: int) -> str:
    """Remove one of those that `add_table` adds. The comments under it stay, as they may be about what follows."""
    document = tomlkit.parse(text)
    tables: Any = document[kind]
    if not isinstance(tables, AoT):
        del tables[index]
        return document.as_string()
    table = tables[index]
    table.clear()
    table.comment(mark := uuid.uuid4().hex)
    return "".join(line for line in document.as_string().splitlines(keepends=True) if mark not in line)


def files_by_role(session: Session) -> list[tuple[str, str]]:
    """The (file, role) pairs that a session names. A source clip has the role `clip`."""
    files = {Role.TRAINING: [session.training], Role.REFERENCE: [session.reference], Role.TEST: session.tests}
    return [(file, role) for role, named in (*files.items(), ("clip", session.clips)) for file in named if file]


def set_role(text: str, session_name: str, file: str, role: str | None) -> str:
    """Put `file` in a session, or take it out with None. A training or reference video it displaces becomes a test."""
    return set_roles(text, session_name, {file: role})


def set_roles(text: str, session_name: str, roles: Mapping[str, str | None]) -> str:
    """As `set_role` for each file, in one go."""
    plan = parse_plan(text)
    session = plan.session(session_name)
    after = before = files_by_role(session)
    for file, role in roles.items():
        if (file, role) not in after:
            displaces = role in (Role.TRAINING, Role.REFERENCE)
            after = [(one, Role.TEST if displaces and own == role else own) for one, own in after if one != file]
            after += [(file, role)] if role else []
    old, new = _keys(before), _keys(after)
    changes = {key: value for key, value in new.items() if value != old[key]}
    if no_tests := [file for file in session.own_references if (file, Role.TEST) not in after]:
        text = set_references(text, session_name, dict.fromkeys(no_tests))
    return set_values(text, ("session", plan.sessions.index(session)), changes)


def clips_of(plan: Plan, session: Session) -> list[str]:
    """All that the session is built from, in their order."""
    return list(dict.fromkeys(clip for source in plan.footage(session) for clip in source.clips))


def add_sources(text: str, session_name: str, clips: Sequence[str]) -> str:
    """Make each clip a source of the session, named after its file. One that is a source already is shared."""
    plan = parse_plan(text)
    session = plan.session(session_name)
    known = {source.clips: source.name for source in plan.sources}
    taken = {name_key(name) for name in (*known.values(), *(one.name for one in plan.sessions if one.clips))}
    names, own = list(session.sources), clips_of(plan, session)
    for clip in (clip for clip in dict.fromkeys(clips) if clip not in own):
        if (name := known.get((clip,))) is None:
            stem = re.sub(r'[<>:"/\\|?*]', "-", PurePosixPath(clip).stem).encode()[:90].decode(errors="ignore")
            stem = stem.strip(". ") or "source"
            offers = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
            name = next(offer for offer in offers if name_key(offer) not in taken)
            taken.add(name_key(name))
            text = add_table(text, "source", {"name": name, "clips": [clip]})
        names.append(name)
    return set_values(text, ("session", plan.sessions.index(session)), {"sources": names or None})


def remove_from_sources(text: str, session_name: str, clips: Collection[str]) -> str:
    """A source that would have no clip leaves the session, and the plan too unless another session has it."""
    plan = parse_plan(text)
    session = plan.session(session_name)
    own, gone = plan.footage(session), set()
    shared = {one.name for other in plan.sessions if other != session for one in plan.footage(other)}
    for index, source in reversed(list(enumerate(plan.sources))):
        left = [clip for clip in source.clips if clip not in clips]
        if source in own and not left:
            gone.add(name_key(source.name))
            text = text if source.name in shared else remove_table(text, "source", index)
        elif source in own and len(left) < len(source.clips):
            text = set_values(text, ("source", index), {"clips": left})
    names = [name for name in session.sources if name_key(name) not in gone]
    values: dict[str, object] = {"sources": names or None}
    if not names or name_key(session.training_source or "") in gone:
        values["training_source"] = None
    return set_values(text, ("session", plan.sessions.index(session)), values)


def move_clip(text: str, session_name: str, clip: str, step: int) -> str:
    """One place earlier with -1, or later with 1, among the clips that it is joined to. A lone one moves its source."""
    plan = parse_plan(text)
    session = plan.session(session_name)
    source = next((one for one in plan.footage(session) if clip in one.clips), None)
    place: Place = ("session", plan.sessions.index(session))
    if source is None:
        return text
    key, entries, moved = "clips", list(source.clips), clip
    if session.sources and len(entries) > 1:
        place = ("source", plan.sources.index(source))
    elif session.sources:
        key, entries, moved = "sources", [one.name for one in plan.sources_of(session)], source.name
    if moved not in entries or not 0 <= (index := entries.index(moved)) + step < len(entries):
        return text
    entries.insert(index + step, entries.pop(index))
    return set_values(text, place, {key: entries})


def set_training_source(text: str, session_name: str, name: str | None) -> str:
    """Keep one of the session's sources for the training. The one that was kept so far is tested again."""
    plan = parse_plan(text)
    session = plan.session(session_name)
    tested = [one.name for one in plan.footage(session) if one.name != name]
    return set_values(text, ("session", plan.sessions.index(session)), {"sources": tested, "training_source": name})


def named_files(plan: Plan) -> list[str]:
    """The videos, clips, references and traces that the plan names. Built videos are not named, but follow."""
    files = [file for session in plan.sessions for file, _ in files_by_role(session)]
    files += [file for session in plan.sessions for file in session.references.values()]
    files += [clip for source in plan.sources for clip in source.clips]
    files += [file for condition in plan.conditions if (file := condition.trace or condition.p1203)]
    return list(dict.fromkeys(files))


def move_files(text: str, moves: Mapping[str, str]) -> str:
    """Give new paths to `named_files`. Each keeps its place, its role, its reference and its raw format."""
    plan = parse_plan(text)
    document = tomlkit.parse(text)
    for index, session in enumerate(plan.sessions):
        table = _table(document, ("session", index))
        before = files_by_role(session)
        old, new = _keys(before), _keys([(moves.get(file, file), role) for file, role in before])
        for key in (key for key in new if new[key] != old[key]):
            _assign(table, key, new[key])
        references = {moves.get(test, test): moves.get(file, file) for test, file in session.own_references.items()}
        if references != session.own_references:
            del table["references"]
            table["references"] = references
    for index, source in enumerate(plan.sources):
        if any(clip in moves for clip in source.clips):
            _assign(_table(document, ("source", index)), "clips", [moves.get(clip, clip) for clip in source.clips])
    for index, condition in enumerate(plan.conditions):
        for key, file in (("trace", condition.trace), ("p1203", condition.p1203)):
            if file and file in moves:
                _table(document, ("condition", index))[key] = moves[file]
    text = document.as_string()
    for old_file, file in moves.items():
        if (raw := plan.raw_format(old_file)) and raw != plan.raw_format(file):
            text = set_values(text, ("raw", "files", file), raw_values(raw))
    return text


def raw_values(raw: RawFormat) -> dict[str, object]:
    """As keys of the plan. A pixel format that was not given stays open, for the file's name or bytes to show."""
    given = raw.pixel_format if "pixel_format" in raw.model_fields_set else None
    return {"size": "{}x{}".format(*raw.size), "fps": str(raw.fps), "pixel_format": given}


def set_references(text: str, session_name: str, references: Mapping[str, str | None]) -> str:
    """Name the file that each of these tests is scored against. None leaves a test to the hidden reference."""
    plan = parse_plan(text)
    session = plan.session(session_name)
    wanted = {test: file for test, file in (session.own_references | dict(references)).items() if file}
    document = tomlkit.parse(text if text.endswith("\n") else f"{text}\n")
    table = _table(document, ("session", plan.sessions.index(session)))
    table.pop("references", None)
    if wanted:
        table["references"] = wanted
    return document.as_string()


def set_words(text: str, words: Mapping[str, object]) -> str:
    """Replace words that subjects read, by their keys in `Words`. None restores the language's own."""
    return set_values(set_values(text, (), dict.fromkeys({"instructions", "labels"} & set(words))), ("words",), words)


def _keys(files: Sequence[tuple[str, str]]) -> dict[str, object]:
    def named(role: str) -> list[str]:
        return [file for file, own in files if own == role]

    single = {role: next(iter(named(role)), None) for role in ("training", "reference")}
    return {**single, "tests": named(Role.TEST) or None, "clips": named("clip") or None}


def _table(document: tomlkit.TOMLDocument, place: Place) -> Any:
    table: Any = document
    for depth, step in enumerate(place):
        if isinstance(step, str) and step not in table:
            table[step] = tomlkit.inline_table() if depth else tomlkit.table()
        table = table[step]
    return table


def _set_key(text: str, place: Place, key: str, value: object) -> str:
    document = tomlkit.parse(text if text.endswith("\n") else f"{text}\n")
    table = _table(document, place)
    if key not in table and (last := _last_setting(table)) is not None:
        # tomlkit would add the key below the comments that follow, which are often those of the next table.
        last.trivia.trail += tomlkit.dumps({key: 0})
        document = tomlkit.parse(document.as_string())
        table = _table(document, place)
    _assign(table, key, value)
    return document.as_string()


def _assign(table: Any, key: str, value: object) -> None:
    if isinstance(value, list) and isinstance(table.get(key), Array):
        _update_list(table[key], value)
    else:
        table[key] = tomlkit.string(value, multiline=True) if isinstance(value, str) and _is_prose(value) else value
    if isinstance(written := table[key], Array) and len(written.as_string().split("\n")[0]) > _LONGEST_LIST:
        written.multiline(True)


def _is_prose(value: str) -> bool:
    """TOML drops a line end that directly follows triple quotes, so such text is written with escapes."""
    return "\n" in value and not value.startswith("\n") and "\r" not in value


def _last_setting(table: object) -> Item | None:
    if isinstance(table, Table) and not table.is_super_table():
        table = table.value
    body = table.body if isinstance(table, tomlkit.container.Container) else []
    settings = [item for key, item in body if key is not None and not isinstance(item, Table | AoT)]
    return settings[-1] if settings else None


def _update_list(array: Array, wanted: list[object]) -> None:
    """Change only what differs, so that the other entries keep their comments."""
    if len(array) > len(wanted):
        for index in reversed(range(len(array))):
            if array[index] not in wanted:
                del array[index]
    while len(array) > len(wanted):
        del array[len(array) - 1]
    for index, entry in enumerate(wanted):
        if index == len(array):
            array.append(entry)
        elif array[index] != entry:
            array[index] = entry


def _remove_key(text: str, place: Place, key: str) -> str:
    document = tomlkit.parse(text)
    table = _table(document, place)
    if key not in table:
        return text
    item = table.item(key) if isinstance(table, Table | tomlkit.TOMLDocument) else None
    remark = item.trivia.comment if isinstance(item, Item) else ""
    if not remark:
        del table[key]
        return document.as_string()
    table[key] = mark = uuid.uuid4().hex
    return "\n".join(remark if mark in line else line for line in document.as_string().split("\n"))

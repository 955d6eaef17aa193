"""A dataset of Netflix's SUREAL, as JSON or as a Python file. The latter is read, and never run."""

import ast
import json
import math
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.panel.opinion import Vote
from assets.progress import Warn
from assets.roles import Role
from studyapp.errors import InputError
from studyapp.tables.formats.text import decode, read_bytes
from studyapp.tables.given_votes import Described, GivenVote, GivenVotes

_SUFFIX = re.compile(r"\.(yuv|y4m|mp4|m4v|mkv|mov|avi|webm|ts|mxf|mpg|ivf|h?26[456]|hevc|png|bmp|jpe?g)$", re.I)
_LONGEST_TEXT = 10_000


def is_sureal(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".py")


def read_sureal(path: Path, warn: Warn) -> GivenVotes:
    text = decode(read_bytes(path), path, None, warn)
    try:
        dataset = json.loads(text) if path.suffix.lower() == ".json" else _assignments(text)
    except (ValueError, SyntaxError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}. Check that it is a whole SUREAL dataset.") from None
    try:
        return _votes(dataset, path)
    except (KeyError, TypeError, AttributeError, OverflowError):
        raise InputError(
            f"{path} is not a SUREAL dataset of raw scores. It needs ref_videos and dis_videos as plain lists, with a "
            "content_id and a path for each video, and numbers as the os of each distorted one."
        ) from None


def _votes(dataset: Mapping[str, Any], path: Path) -> GivenVotes:
    contents = {content["content_id"]: content for content in dataset["ref_videos"]}
    videos, simulated = dataset["dis_videos"], set(dataset.get("simulated_subjects", ()))
    top = dataset.get("ref_score")
    found = GivenVotes(top=float(top) if isinstance(top, int | float) and math.isfinite(top) else None)
    files = [str(video.get("path") or f"asset{video['asset_id']}").replace("\\", "/") for video in videos]
    uses = Counter(file.rpartition("/")[2] for file in set(files))
    showings: Counter[tuple[str, str, str]] = Counter()
    for number, (video, file) in enumerate(zip(videos, files, strict=True), 1):
        where, content, last = f"{path}, video {number}", contents[video["content_id"]], file.rpartition("/")[2]
        name = _SUFFIX.sub("", last if uses[last] == 1 else file)
        role = Role.REFERENCE if video.get("path") and video["path"] == content.get("path") else Role.TEST
        source = content.get("content_name", f"content{video['content_id']}")
        found.describe(Described(name, where, str(source or ""), str(video.get("condition") or "")))
        scores = video["os"]
        if isinstance(scores, list):
            scores = {f"s{place:02}": score for place, score in enumerate(scores, 1)}
        for subject, given in scores.items():
            for score in given if isinstance(given, list) else [given]:
                if not isinstance(subject, str | int) or isinstance(score, bool):
                    raise TypeError  # such as pair comparisons
                if score is not None and not math.isnan(score):
                    vote = Vote(str(subject), "", name, float(score))
                    showings[vote[:3]] += 1
                    found.votes.append(GivenVote(vote, where, role, str(showings[vote[:3]]), subject in simulated))
    return found


def _assignments(text: str) -> dict[str, object]:
    """Those of a module that are plain data. One that is changed afterwards is dropped, as its value is unknown."""
    known: dict[str, object] = {}
    for line in ast.parse(text).body:
        if isinstance(line, ast.Assign) and isinstance(target := line.targets[0], ast.Name):
            with suppress(TypeError):
                known[target.id] = _value(line.value, known)
                continue
        for node in ast.walk(line):
            if isinstance(node, ast.Name) and not isinstance(known.get(node.id), str):
                known.pop(node.id, None)
    return known


def _value(node: ast.expr | None, known: Mapping[str, object]) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name("nan" | "NaN") | ast.Attribute(attr="nan" | "NaN" | "NAN"):
            return math.nan
        case ast.Call(ast.Name("float"), [ast.Constant(str(word))]) if word.lower() == "nan":
            return math.nan
        case ast.Name(name):
            return known.get(name, name)  # a folder that was worked out some other way
        case ast.List(items) | ast.Tuple(items):
            return [_value(item, known) for item in items]
        case ast.Dict(keys, values):
            return {_value(key, known): _value(value, known) for key, value in zip(keys, values, strict=True)}
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, known)
        case ast.BinOp(left, ast.Add(), right):
            return "".join([_value(left, known), _value(right, known)])[-_LONGEST_TEXT:]
        case ast.Call(ast.Attribute(ast.Attribute(attr="path"), "join"), parts):
            return "/".join(_value(part, known) for part in parts)[-_LONGEST_TEXT:]
    raise TypeError

"""The files that describe a built video to other tools and to the lab: P.1203's input, and the list of its events."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path

import tomlkit

from sessions.plan import PLAN_NAME
from sessions.settings import STALL
from studyapp.media.container import opened, tick_of
from studyapp.stimuli.conditions.p1203 import has_stalls_of, write_p1203
from studyapp.stimuli.conditions.playout import Playout, Rendition, Run, size_name
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.output.manifest import BuildRecord, events_file, p1203_file
from studyapp.stimuli.recipes import Recipe
from studyapp.system.files import replacing


def describe_videos(recipe: Recipe, record: BuildRecord, built: Collection[str]) -> None:
    """Of the videos that were just `built`, and where a file is missing or out of date."""
    format = recipe.encoding.format
    for video in recipe.videos:
        playout = record.videos[video.name].playout
        described, events = recipe.folder / p1203_file(video.name), recipe.folder / events_file(video.name)
        if video.name in built or not has_stalls_of(described, playout, format):
            kilobits = _kilobits(recipe.path(video), playout, format)
            write_p1203(described, playout, recipe.encoding, kilobits, recipe.names)
        if video.name not in recipe.conditions:
            events.unlink(missing_ok=True)
        elif video.name in built or not events.is_file():
            with replacing(events) as partial:
                name = video.name.removeprefix(f"{recipe.source}-")
                partial.write_text(events_text(name, playout, format, recipe.names), encoding="utf-8")


def events_text(name: str, playout: Playout, format: Format, names: Mapping[Rendition, str]) -> str:
    """A condition for the plan that builds the same video, with any rungs that have no name there."""
    unnamed = {rendition: str(rendition) for rendition in playout.renditions if rendition not in names}
    events = tomlkit.array()
    events.extend(
        [{**names, **unnamed}[event.rendition], len(event.seconds)]
        if isinstance(event, Run)
        else [STALL, round(float(event.frames / format.fps), 4)]
        for event in playout.events()
    )
    rungs = [{"name": own, "size": size_name(r.size or format.size), "kbps": r.kbps} for r, own in unnamed.items()]
    tables = ({"rung": rungs} if rungs else {}) | {"condition": [{"name": name, "events": events.multiline(True)}]}
    return f"# What was built. To change it, copy it into {PLAN_NAME} and edit it there.\n{tomlkit.dumps(tables)}"


def _kilobits(path: Path, playout: Playout, format: Format) -> list[float]:
    """The size of each second of content in the file. Stalls were never sent, and do not count."""
    seconds: list[int | None] = []  # for each frame
    for event in playout.events():
        if isinstance(event, Run):
            frames = range(format.frames_in(event.seconds.start), format.frames_in(event.seconds.stop))
            seconds += [math.floor(frame / format.fps) for frame in frames]
        else:
            seconds += [None] * event.frames
    found = [0.0] * len(playout.renditions)
    with opened(path, None) as (container, stream):
        frames_a_tick = tick_of(stream) * format.fps
        for packet in container.demux(stream):
            if packet.pts is not None and (second := seconds[round(packet.pts * frames_a_tick)]) is not None:
                found[second] += packet.size / 125
    return found

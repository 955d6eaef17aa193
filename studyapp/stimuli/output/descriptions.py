"""The files that describe a built video to other tools and to the lab: P.1203's input, and the list of its events."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path

import tomlkit

from sessions.plan import PLAN_NAME
from sessions.retry import discard
from sessions.settings import FREEZE, STALL
from studyapp.media.container import opened, tick_of
from studyapp.stimuli.conditions.p1203 import has_stalls_of, write_p1203
from studyapp.stimuli.conditions.playout import FIRST_CODEC, Playout, Rendition, Run, size_name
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
            as_sent = playout.is_spliced and all(rendition.segment_seconds == 1 for rendition in playout.renditions)
            kbps = _kbps(recipe.path(video), playout, format) if as_sent else record.videos[video.name].real_kbps
            write_p1203(described, playout, format, kbps, recipe.names)
        if video.name not in recipe.conditions:
            discard(events)
        elif video.name in built or not events.is_file():
            with replacing(events) as partial:
                name = video.name.removeprefix(f"{recipe.source}-")
                text = events_text(name, playout, format, recipe.names, recipe.settings.codec)
                partial.write_text(text, encoding="utf-8")


def events_text(
    name: str, playout: Playout, format: Format, names: Mapping[Rendition, str], codec: str = FIRST_CODEC
) -> str:
    """A condition for the plan that builds the same video, with any rungs that have no name there.

    `codec` is the study's.
    """
    unnamed = {rendition: str(rendition) for rendition in playout.renditions if rendition not in names}
    events = tomlkit.array()
    events.extend(
        [{**names, **unnamed}[event.rendition], len(event.seconds)]
        if isinstance(event, Run)
        else [STALL, round(float(event.frames / format.fps), 4)]
        for event in playout.events()
    )
    events.extend([FREEZE, [round(float(frames / format.fps), 4) for frames in freeze]] for freeze in playout.freezes)
    rungs = [{"name": own} | _rung_keys(rendition, format, codec) for rendition, own in unnamed.items()]
    tables = ({"rung": rungs} if rungs else {}) | {"condition": [{"name": name, "events": events.multiline(True)}]}
    return f"# What was built. To change it, copy it into {PLAN_NAME} and edit it there.\n{tomlkit.dumps(tables)}"


def _rung_keys(rendition: Rendition, format: Format, codec: str) -> dict[str, object]:
    keys = {
        "size": size_name(rendition.size or format.size),
        "kbps": rendition.kbps,
        "crf": rendition.crf,
        "codec": (rendition.codec, codec) != (FIRST_CODEC,) * 2 and rendition.codec,
        "fps": rendition.step > 1 and round(float(format.fps / rendition.step), 3),
        "bits": rendition.bits > 8 and rendition.bits,
    }
    return {key: value for key, value in keys.items() if value}


def _kbps(path: Path, playout: Playout, format: Format) -> list[float]:
    """The bitrate of each second of content in the file. Stalls were never sent, and do not count."""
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
    frames_in, fps = format.frames_in, float(format.fps)
    return [kilobits * fps / (frames_in(second + 1) - frames_in(second)) for second, kilobits in enumerate(found)]

"""Which of a file's sound tracks are heard, and what to say of that."""

from dataclasses import dataclass

import av
from av.container import InputContainer

from assets.wording import plural


@dataclass(frozen=True)
class Tracks:
    heard: tuple[int, ...] = ()
    """Places among the file's sound tracks, from 0: none, one, or a left and a right."""
    notes: tuple[str, ...] = ()
    """Each follows the video's name in a sentence."""


def choose_tracks(container: InputContainer, video: av.VideoStream) -> Tracks:
    """The one that a player would choose, or the two that are its left and right."""
    every = list(container.streams.audio)
    if not every:
        return Tracks()
    # FFmpeg looks first in the program of a related stream, which shows the tracks that go with other pictures.
    program = container.streams.best("video", video)
    own = [track for track in every if container.streams.best("video", track) is program]
    usable = [track for track in own if track.codec_context is not None]
    if not usable:
        cause = "in a codec that cannot be decoded" if own else "only for its other programs"
        return Tracks(notes=(f"has sound {cause}, so it is silent",))
    chosen = next((track for track in usable if track.disposition & av.stream.Disposition.default), usable[0])
    heard = _left_and_right(usable[usable.index(chosen) :]) or [chosen]
    names = [f"{every.index(one) + 1}{f' ({one.language})' if _language(one) else ''}" for one in heard]
    has = f"has {plural(len(every), 'sound track')}"
    if len(heard) == 2:
        rest = ". The rest is left out" if len(every) > 2 else ""
        notes = [f"{has}, of which {names[0]} is taken as the left channel and {names[1]} as the right{rest}"]
    else:
        notes = [f"{has}, and only track {names[0]} is used"] if len(every) > 1 else []
    return Tracks(tuple(map(every.index, heard)), tuple(notes))


def _left_and_right(tracks: list[av.AudioStream]) -> list[av.AudioStream]:
    """Broadcast and editing formats keep each channel as an uncompressed track. Languages are tagged, or compressed."""
    pair = tracks[:2]
    channels = all(track.channels == 1 and track.codec_context.name.startswith("pcm") for track in pair)
    return pair if len(pair) == 2 and channels and _language(pair[0]) == _language(pair[1]) else []


def _language(track: av.AudioStream) -> str | None:
    return None if track.language == "und" else track.language

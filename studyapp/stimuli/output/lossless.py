"""Writing a video whose packets cannot be spliced: its pictures as they are shown, without loss."""

from collections.abc import Callable, Iterator
from pathlib import Path

import av

from studyapp.media.spool import Spool
from studyapp.stimuli.conditions.playout import Playout, Run, lost_frames
from studyapp.stimuli.encoding.codec import writing_mp4
from studyapp.stimuli.encoding.h264 import H264, LOSSLESS, quickest
from studyapp.stimuli.encoding.pieces import Ladder
from studyapp.stimuli.encoding.stalls import black, frame_of
from studyapp.stimuli.reference.soundtrack import SoundWriter


def write_losslessly(
    path: Path, ladder: Ladder, playout: Playout, spinner: bool, track: Spool | None, report: Callable[[float], None]
) -> None:
    """`report` is told what share is written."""
    format = ladder.encoding.format
    total = format.frames_in(ladder.seconds) + sum(stall.frames for stall in playout.stalls)
    with writing_mp4(path) as container:
        stream = H264.add_stream(container, format, quickest(format, LOSSLESS))
        sound = None if track is None else SoundWriter(container, track, format, playout.stalls, playout.freezes)
        for number, frame in enumerate(_frames(ladder, playout, spinner)):
            report(number / total)
            container.mux(stream.encode(format.stamp(frame, number)))
            if sound:
                sound.keep_up(number)
        container.mux(stream.encode(None))
        if sound:
            sound.finish()


def _frames(ladder: Ladder, playout: Playout, spinner: bool) -> Iterator[av.VideoFrame]:
    format, lost = ladder.encoding.format, lost_frames(playout.freezes)
    showing = black(format)
    for event in playout.events():
        if not isinstance(event, Run):
            yield from (frame_of(showing, format, waited if spinner else None) for waited in range(event.frames))
            continue
        numbers = ladder.frames_in(event.seconds)
        for number, picture in zip(numbers, ladder.pictures(event.rendition, numbers), strict=True):
            showing = showing if number and number in lost else picture
            yield frame_of(showing, format)

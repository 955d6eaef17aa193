"""Joining segments of different rungs, and stalls, into one MP4 file, packet for packet."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import av

from studyapp.media.spool import Spool
from studyapp.stimuli.conditions.playout import Playout, Run
from studyapp.stimuli.encoding.codec import writing_mp4
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.pieces import Ladder, Piece, load_piece
from studyapp.stimuli.encoding.stalls import StallJob
from studyapp.stimuli.reference.soundtrack import SoundWriter

_PIECES_AT_HAND = 12


def splice(
    path: Path, ladder: Ladder, playout: Playout, spinner: bool, track: Spool | None, report: Callable[[float], None]
) -> None:
    """`report` is told what share is written."""
    first = playout.renditions[0]
    codec, format = CODECS[first.codec], replace(ladder.encoding.format, bits=first.bits)
    level = ladder.encoding.level if codec == ladder.encoding.codec else codec.level_for(format, 0)
    header = replace(ladder.encoding, codec=codec, format=format, level=level)
    total = format.frames_in(ladder.seconds) + sum(stall.frames for stall in playout.stalls)
    # Where the parameter sets change, each keyframe carries its own.
    in_band = bool(playout.stalls or first.size) or not codec.shares_parameter_sets
    with writing_mp4(path) as container:
        # This encoder only writes the header. The rate is fixed, so that the file depends on its seconds alone.
        stream = codec.add_stream(container, format, codec.constant_bitrate(header, 1000))
        if in_band:
            stream.codec_context.codec_tag = codec.in_band_tag
        sound = None if track is None else SoundWriter(container, track, format, playout.stalls)
        container.start_encoding()
        written = 0
        for gop in _gops(ladder, playout, spinner):
            if not in_band and gop.parameter_sets != stream.codec_context.extradata:
                raise ladder.damaged()
            report(written / total)
            for index, (data, frame) in enumerate(zip(gop.packets, gop.frames, strict=True)):
                packet = av.Packet(gop.parameter_sets + data if in_band and not index else data)
                packet.stream, packet.time_base = stream, 1 / format.fps
                packet.pts, packet.dts = written + frame - gop.frames[0], written + index - codec.reordering
                packet.duration, packet.is_keyframe = 1, not index
                container.mux(packet)
            written += len(gop.packets)
            if sound:
                sound.keep_up(written)
        if sound:
            sound.finish()


def _gops(ladder: Ladder, playout: Playout, spinner: bool) -> Iterator[Piece]:
    read = lru_cache(_PIECES_AT_HAND)(load_piece)
    for event in playout.events():
        if isinstance(event, Run):
            starts = event.seconds[:: event.rendition.segment_seconds]
            yield from (ladder.load(event.rendition, second, read) for second in starts)
        elif turn := load_piece(StallJob.of(ladder, playout, event, spinner).path):
            yield from (turn.part(0, left) for left in range(event.frames, 0, -len(turn.packets)))
        else:
            raise ladder.damaged()

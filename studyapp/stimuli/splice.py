"""Joining seconds of different rungs into one MP4 file, packet for packet."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import av

from studyapp.errors import Failure
from studyapp.stimuli.h264 import set_constant_bitrate, writing_mp4
from studyapp.stimuli.pieces import Ladder, load_piece

_REORDERING = 2  # the most frames by which x264 shows a picture before its place in the order of decoding


def splice(path: Path, ladder: Ladder, bitrates: Sequence[int], report: Callable[[int], None]) -> None:
    """`bitrates` names the rung for each second. `report` is told how many frames are written."""
    format = ladder.encoding.format
    with writing_mp4(path) as container:
        # This encoder only writes the header. The rate is fixed, so that the file depends on its seconds alone.
        stream = container.add_stream("libx264", rate=format.fps)
        set_constant_bitrate(stream.codec_context, ladder.encoding, 1000)
        container.start_encoding()
        for number, (data, frame) in enumerate(_packets(ladder, bitrates, stream.codec_context.extradata)):
            report(number)
            packet = av.Packet(data)
            packet.stream, packet.time_base = stream, 1 / format.fps
            packet.pts, packet.dts, packet.duration = frame, number - _REORDERING, 1
            packet.is_keyframe = format.opens_second(frame)
            container.mux(packet)


def _packets(ladder: Ladder, bitrates: Sequence[int], parameter_sets: bytes | None) -> Iterator[tuple[bytes, int]]:
    frames_in = ladder.encoding.format.frames_in
    for stretch in ladder.stretches:
        pieces = {kbps: load_piece(ladder.piece_path(kbps, stretch)) for kbps in {bitrates[s] for s in stretch}}
        for second in stretch:
            piece = pieces[bitrates[second]]
            wanted = range(frames_in(second), frames_in(second + 1))
            part = slice(wanted.start - frames_in(stretch.start), wanted.stop - frames_in(stretch.start))
            if not piece or piece.parameter_sets != parameter_sets or sorted(piece.frames[part]) != list(wanted):
                raise Failure(f"The rungs in {ladder.folder} cannot be joined. Delete that folder and build again.")
            yield from zip(piece.packets[part], piece.frames[part], strict=True)

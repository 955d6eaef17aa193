"""Writing a session's lossless reference."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from analysis.metrics.siti import siti
from assets.progress import Progress
from studyapp.media.decode import planes
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import Plane
from studyapp.stimuli.encoding.codec import writing_mp4
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.h264 import H264, LOSSLESS, quickest
from studyapp.stimuli.reference.conversion import joined


def write_reference(
    path: Path, clips: Sequence[VideoInfo], format: Format, seconds: int, progress: Progress
) -> tuple[float, float]:
    """Join the clips into `path`, and return its spatial and temporal information."""
    count = format.frames_in(seconds)
    with writing_mp4(path) as container, closing(joined(clips, format, count)) as source:
        stream = H264.add_stream(container, format, quickest(format, LOSSLESS))

        def written() -> Iterator[Plane]:
            for number, frame in enumerate(source):
                progress("joining the clips", number, count)
                container.mux(stream.encode(format.stamp(frame, number)))
                yield planes(frame)[0]

        information = siti(written())
        container.mux(stream.encode(None))
    return information


def write_deep_reference(
    path: Path, clips: Sequence[VideoInfo], format: Format, seconds: int, progress: Progress
) -> None:
    """The same pictures at `format.bits`, for the rungs that have so many. It is never shown or scored against."""
    count = format.frames_in(seconds)
    with writing_mp4(path) as container, closing(joined(clips, format, count)) as source:
        stream = H264.add_stream(container, format, quickest(format, LOSSLESS))
        for number, frame in enumerate(source):
            progress(f"joining the clips at {format.bits} bits", number, count)
            container.mux(stream.encode(format.stamp(frame, number)))
        container.mux(stream.encode(None))

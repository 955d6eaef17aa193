"""Writing a session's lossless reference."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import av

from analysis.metrics.siti import siti
from assets.progress import Progress
from studyapp.media.decode import planes
from studyapp.media.info import VideoInfo
from studyapp.stimuli.encoding.codec import writing_mp4
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.h264 import H264, LOSSLESS, quickest
from studyapp.stimuli.reference.conversion import joined


def write_reference(
    path: Path, clips: Sequence[VideoInfo], format: Format, seconds: int, progress: Progress
) -> tuple[float, float]:
    """Join the clips into `path`, and return its spatial and temporal information."""
    with _writing(path, clips, format, seconds, progress, "joining the clips") as frames:
        return siti(planes(frame)[0] for frame in frames)


def write_deep_reference(
    path: Path, clips: Sequence[VideoInfo], format: Format, seconds: int, progress: Progress
) -> None:
    """The same pictures at `format.bits`, for the rungs that have so many. It is never shown or scored against."""
    with _writing(path, clips, format, seconds, progress, f"joining the clips at {format.bits} bits") as frames:
        deque(frames, maxlen=0)


@contextmanager
def _writing(
    path: Path, clips: Sequence[VideoInfo], format: Format, seconds: int, progress: Progress, stage: str
) -> Iterator[Iterator[av.VideoFrame]]:
    """Each frame is written as it is taken, so the block must take them all."""
    count = format.frames_in(seconds)
    with writing_mp4(path) as container, closing(joined(clips, format, count)) as source:
        stream = H264.add_stream(container, format, quickest(format, LOSSLESS))

        def written() -> Iterator[av.VideoFrame]:
            for number, frame in enumerate(source):
                progress(stage, number, count)
                container.mux(stream.encode(format.stamp(frame, number)))
                yield frame

        yield written()
        container.mux(stream.encode(None))

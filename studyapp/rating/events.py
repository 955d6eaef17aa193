"""The `--events` stream, by which the console follows a session from another process and may stop it."""

import json
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue

from studyapp.system.pipes import take_standard_input

Event = dict[str, object]
Listener = Callable[[Event], None]
"""Called on the drawing thread, so it must return at once."""

_PARTING_SECONDS = 2.0


def no_listener(event: Event) -> None:
    """Tell nobody."""


@contextmanager
def event_stream(stop: threading.Event, output: int = 1, commands: int | None = None) -> Iterator[Listener]:
    """Write each event as a line of JSON, and set `stop` at the line "stop". A reader that stalls or dies is harmless.

    The threads use bare file descriptors: one left blocked in a Python stream would hold its lock at exit.
    """
    commands = take_standard_input() if commands is None else commands
    queue: SimpleQueue[Event | None] = SimpleQueue()
    writer = threading.Thread(target=_write, args=(queue, output), name="events", daemon=True)
    writer.start()
    threading.Thread(target=_listen, args=(stop, commands), name="commands", daemon=True).start()
    try:
        yield queue.put
    finally:
        queue.put(None)
        writer.join(_PARTING_SECONDS)


def _write(queue: "SimpleQueue[Event | None]", output: int) -> None:
    for event in iter(queue.get, None):
        line = json.dumps(event).encode() + b"\n"
        with suppress(OSError):
            while line:
                line = line[os.write(output, line) :]


def _listen(stop: threading.Event, commands: int) -> None:
    unfinished = b""
    with suppress(OSError):
        while chunk := os.read(commands, 1024):
            *lines, unfinished = (unfinished[-1024:] + chunk).split(b"\n")
            if b"stop" in (line.strip() for line in lines):
                stop.set()

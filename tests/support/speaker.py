"""A private PulseAudio server as the only sound device, and a recording of what it plays."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support.needs import need
from tests.support.screen import wait_for

RATE = 48_000


class Room:
    device = "default (ALSA)"

    def __init__(self, folder):
        self._folder, self._processes = folder, []
        (folder / "alsa.conf").write_text("pcm.default { type pulse }\nctl.default { type pulse }\n")
        self.env = {"PULSE_SERVER": f"unix:{folder}/socket", "ALSA_CONFIG_PATH": f"{folder}/alsa.conf"}

    def plug_in(self):
        env = os.environ | self.env | {"HOME": str(self._folder), "XDG_RUNTIME_DIR": str(self._folder)}
        quiet = {"env": env, "stderr": subprocess.DEVNULL}
        server = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        server += ["-L", f"module-native-protocol-unix socket={self._folder}/socket auth-anonymous=1"]
        server += ["-L", f"module-null-sink sink_name=room rate={RATE} norewinds=1"]
        self._processes.append(subprocess.Popen(server, **quiet))
        wait_for(
            lambda: not subprocess.run(["pactl", "get-sink-mute", "room"], env=env, capture_output=True).returncode
        )
        with (self._folder / "heard").open("wb") as heard:
            options = ["--device=room.monitor", f"--rate={RATE}", "--format=float32le", "--latency-msec=20"]
            self._processes.append(subprocess.Popen(["parec", *options], stdout=heard, **quiet))

    def forget(self):
        """What has been heard."""
        self.unplug()
        self.plug_in()

    def unplug(self):
        while self._processes:
            process = self._processes.pop()
            process.terminate()
            process.wait()

    def heard(self):
        """Shape (samples, 2), since it was last plugged in."""
        samples = np.fromfile(self._folder / "heard", "<f4")
        return samples[: len(samples) // 2 * 2].reshape(-1, 2)


def private_room():
    if sys.platform == "win32":
        from tests.support.windows_room import room

        return room()
    return _pulseaudio()


@contextlib.contextmanager
def _pulseaudio():
    for program in ("pulseaudio", "pactl", "parec"):
        need(program, only_on_linux=True)
    with tempfile.TemporaryDirectory() as folder:
        room = Room(Path(folder))
        try:
            room.plug_in()
            yield room
        finally:
            room.unplug()

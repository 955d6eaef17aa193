"""Private Wayland compositors with no monitor. Unlike Xvfb they have a frame clock, so swaps wait for a refresh."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from tests.support.needs import need
from tests.support.screen import wait_for

_NOBODY = 65534


class Compositor:
    """It stands in for a `Screen`, as far as starting programs and pressing keys go."""

    def __init__(self, socket):
        self.env = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
        self.env |= {
            "XDG_RUNTIME_DIR": str(socket.parent),
            "WAYLAND_DISPLAY": socket.name,
            "QT_QPA_PLATFORM": "wayland",
        }
        self.processes = []

    def start(self, command, env=None, **options):
        self.processes.append(subprocess.Popen([str(word) for word in command], env=self.env | (env or {}), **options))
        return self.processes[-1]

    def tap(self, name):
        subprocess.run([need("wtype"), "-s", "200", "-k", name, "-s", "100"], env=self.env, check=True)


@contextlib.contextmanager
def private_compositor(name, width=640, height=480):
    need(name, only_on_linux=True)
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config")
        config.write_text(f"xwayland disable\nswaybg_command -\noutput * resolution {width}x{height}\n")
        commands = {
            "sway": ["sway", "--config", config],
            "weston": [
                "weston",
                "--backend=headless-backend.so",
                "--no-config",
                f"--width={width}",
                f"--height={height}",
            ],
        }
        env = {"PATH": os.environ["PATH"], "HOME": folder, "XDG_RUNTIME_DIR": folder}
        env |= {"WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman", "WLR_LIBINPUT_NO_DEVICES": "1"}
        user = {"user": _NOBODY, "group": _NOBODY} if os.getuid() == 0 else {}  # sway refuses root
        if user:
            os.chown(folder, _NOBODY, _NOBODY)
        with subprocess.Popen(commands[name], env=env, cwd=folder, stderr=subprocess.DEVNULL, **user) as server:
            compositor = None
            try:
                wait_for(lambda: server.poll() is not None or list(Path(folder).glob("wayland-?")), name)
                assert server.poll() is None, f"{name} did not start"
                compositor = Compositor(next(Path(folder).glob("wayland-?")))
                yield compositor
            finally:
                for process in compositor.processes if compositor else []:
                    process.kill()
                    process.wait()
                server.terminate()

"""Windows's default sound device in the place of a private one, heard through an input that repeats what it plays."""

import contextlib
import re

import numpy as np
import pytest

from tests.support.screen import wait_for
from tests.support.speaker import RATE
from tests.support.windows_desktop import lacks, turn

# Those of PulseAudio under Wine, of many sound cards, and of a virtual cable.
_REPEATS = re.compile("Monitor of|Stereo Mix|CABLE Output")


class Room:
    def __init__(self, device):
        self.env, self.device, self._blocks = {}, device, []

    def take(self, block, *_):
        self._blocks.append(block.copy())

    def forget(self):
        self._blocks.clear()

    def heard(self):
        return np.concatenate(wait_for(self._blocks.copy, "the recording"))

    def unplug(self):
        pytest.skip("needs a sound device that a test can unplug")


@contextlib.contextmanager
def room():
    with turn():
        import sounddevice

        wasapi = next((one for one in sounddevice.query_hostapis() if "WASAPI" in one["name"]), {"devices": []})
        devices = [sounddevice.query_devices(index) for index in wasapi["devices"]]
        inputs = [one["index"] for one in devices if one["max_input_channels"] and _REPEATS.search(one["name"])]
        if not inputs or wasapi["default_output_device"] < 0:
            lacks("a sound device, and an input that repeats what it plays")
        opened = Room(f"{sounddevice.query_devices(wasapi['default_output_device'])['name']} ({wasapi['name']})")
        manner = {"latency": 1, "extra_settings": sounddevice.WasapiSettings(auto_convert=True)}
        with sounddevice.InputStream(RATE, device=inputs[0], channels=2, callback=opened.take, **manner):
            yield opened

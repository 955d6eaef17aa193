"""studyapp's controller as a plug-in for Sabre, the simulator of BOLA's authors.

    python sabre.py -m movie.json -n TRACE.json -a examples/Tvsq.py

Sabre passes a plug-in no options, so these are environment variables:

    TVSQ_QUALITY   a JSON file that holds a list for each segment, with the quality of each rung
    TVSQ_MODEL     a model file, whose input that quality is. The default takes VMAF
    TVSQ_THRIFT    the share of the model's span that 1 Mbit/s must buy. The default is 0

Sabre's movies have sizes but no quality. Without TVSQ_QUALITY, each rung's is guessed from its bitrate, and the
controller cannot save bits on easy scenes.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import sabre

from studyapp import api


class Tvsq(sabre.Abr):
    """Sabre counts in milliseconds and bits."""

    def __init__(self, config):
        movie, settings = self.session.manifest, os.environ
        model = api.load_model(settings["TVSQ_MODEL"]) if "TVSQ_MODEL" in settings else api.default_model("vmaf")
        if "TVSQ_QUALITY" in settings:
            quality = json.loads(Path(settings["TVSQ_QUALITY"]).read_bytes())
        else:
            print("TVSQ_QUALITY is not set, so VMAF is guessed from each rung's bitrate.", file=sys.stderr)
            guess = np.interp(movie.utilities, (0, max(movie.utilities)), (30, 95))
            quality = np.tile(guess, (len(movie.segments), 1))
        self.bits, self.segment_seconds, self.buffer = movie.segments, movie.segment_time / 1000, 0.0
        lengths = (self.segment_seconds, config["buffer_size"] / 1000)
        self.controller = api.Controller(model, self.bits, quality, *lengths, float(settings.get("TVSQ_THRIFT", 0)))

    def get_first_quality(self):
        self.first, self.buffer = self.controller.choose(0.0), self.segment_seconds
        return self.first

    def get_quality_delay(self, segment_index):
        if segment_index == 1:  # Sabre does not report the first download
            self.controller.downloaded(self.bits[0][self.first] / self.session.get_throughput() / 1000)
        return self.controller.choose(self.buffer), 0

    def report_download(self, metrics, is_replacement):
        seconds = metrics.time / 1000
        self.controller.downloaded(seconds, max(seconds - self.buffer, 0.0))
        self.buffer = max(self.buffer - seconds, 0.0) + self.segment_seconds

    def report_delay(self, delay):
        self.buffer = max(self.buffer - delay / 1000, 0.0)

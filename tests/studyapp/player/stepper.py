"""Run by the tests of pixels. For each line "TIER CHROMA FIT PATH" on its input it loads that video, and for each
empty line it shows the next frame. It answers every line once the screen is up to date."""

import sys
import threading
from pathlib import Path

from sessions.plan import Plan
from studyapp.media.probe import probe
from studyapp.player.frames import cache
from studyapp.player.frames.loading import Loader
from studyapp.player.frames.stores import open_store
from studyapp.player.frames.tiers import Tier
from studyapp.player.screen.drawing import Canvas
from studyapp.player.screen.monitors import find_monitor
from studyapp.player.screen.window import open_window
from studyapp.rating.controls import Keys
from studyapp.rating.screens import Screens
from studyapp.rating.slider import Slider
from studyapp.rating.stage import Stage
from studyapp.rating.trial import Presentation

cache.BUFFER_BYTES = 20_000  # so that a short video goes round the buffers several times

with open_window(find_monitor(None)) as window:
    stage = Stage(window, Keys(window), Screens(Plan(name="x")), threading.Event())
    slider = Slider(stage, Plan(name="x"))
    canvases = {"repeated": Canvas(software=True), "interpolated": Canvas(software=False)}
    stores, frame = {}, 0
    for line in sys.stdin:
        if line.strip():
            tier, chroma, fit, path = line.rstrip().split(" ", 3)
            video, frame, stage.canvas = probe(Path(path)), 0, canvases[chroma]
            if tier not in stores:
                stores[tier] = open_store(Tier(tier, 10**8, video.path.parent if tier == "file" else None))
            Loader(video, stores[tier], lambda share: None).advance(100)
            Presentation(stage, slider, video, stores[tier], fit=fit == "True")
        else:
            stage.draw_video(stores[tier].textures(frame), slider.draw, 50.0)
            window.swap()
            frame += 1
        stage.window.pump()
        print(flush=True)

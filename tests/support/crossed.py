"""A study of sources × conditions that has a build's record and no videos, which is all that a rehearsal needs."""

from fractions import Fraction

import numpy as np

from sessions.plan import load_plan
from studyapp.stimuli.conditions.playout import Stall
from studyapp.stimuli.output.manifest import MANIFEST, BuildRecord, BuiltSession, BuiltVideo, Reference, save_record
from studyapp.tables.writer import write_table

CONDITIONS = {"high": (2400, 0), "low": (300, 0), "short": (2400, 1), "long": (2400, 4)}
"""Each one's kbit/s, and the seconds that it stalls a third of the way in."""


def crossed_study(folder, top="", sources=3, conditions=CONDITIONS, seconds=30):
    names, at = [f"source{n}" for n in range(1, sources + 1)], seconds // 3
    text = f'name = "crossed"\n{top}\n[build]\nseconds = {seconds}\n'
    text += "".join(f'[[source]]\nname = "{name}"\nclips = ["{name}.y4m"]\n' for name in names)
    text += "".join(f'[[rung]]\nname = "r{k}"\nkbps = {k}\n' for k in sorted({k for k, _ in conditions.values()}))
    for name, (kbps, stall) in conditions.items():
        events = [[f"r{kbps}", at], ["stall", stall], [f"r{kbps}", seconds - at]] if stall else [[f"r{kbps}", seconds]]
        text += f'[[condition]]\nname = "{name}"\nevents = {events}\n'
    (folder / "stimuli").mkdir(parents=True)
    (folder / "study.toml").write_text(text + f'[[session]]\nname = "one"\nsources = {names}\n', encoding="utf-8")
    plan, record, rows, random = load_plan(folder), BuildRecord(), [], np.random.default_rng(0)
    for n, name in enumerate(names):
        record.sessions[name] = BuiltSession(reference=Reference(recipe="", sha256="", si=40 + n, ti=10 + n), rungs={})
    for video in plan.videos("one"):
        kbps, stall = conditions.get(video.condition, (9000, 0))
        level = 50 + 13 * np.log(kbps / 800) + 3 * (names.index(video.source) % 3 - 1)
        built = record.videos[video.name] = BuiltVideo(
            session=video.source,
            role=video.role,
            file=video.file,
            recipe="",
            sha256=video.name,
            kbps=[kbps] * seconds,
            stsq=random.normal(level, 1, seconds + stall).tolist(),
            stalls=[Stall(at, 30 * stall)] * bool(stall),
            fps=Fraction(30),
        )
        each = enumerate(zip(built.stsq, built.seconds, strict=True), 1)
        rows += [["one", video.name, n, stsq, kbps, one.stall, one.media_second] for n, (stsq, one) in each]
    save_record(folder, record)
    write_table(folder / MANIFEST, ["session", "video", "second", "stsq", "kbps", "stall", "media_second"], rows)
    return folder

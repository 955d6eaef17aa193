"""Small made-up studies whose ratings follow their STSQ."""

import csv

import numpy as np

from analysis.series import Series
from sessions.ratings import Rating, add_ratings
from tests.support.records import make_study


def stimulus(seed, seconds):
    """STSQ, and the quality that is felt a second or two later."""
    stsq = np.repeat(np.random.default_rng(seed).uniform(30, 70, seconds), 4)[:seconds]
    return stsq, np.convolve(np.pad(stsq, (2, 0), "edge"), [0.1, 0.6, 0.3], "valid")


def made_series(groups=2, videos=2, seconds=40, ci=1.0):
    series = []
    for number in range(groups * videos):
        stsq, felt = stimulus(number, seconds)
        random = np.random.default_rng(100 + number)
        interval = None if ci is None else np.full(seconds, ci)
        inputs = {"stsq": stsq, "psnr": random.normal(size=seconds)}
        series.append(
            Series(f"v{number}", f"g{number // videos}", felt + random.normal(size=seconds), interval, inputs)
        )
    return series


def write_rows(path, header, rows):
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([header, *rows])
    return path


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def tvsq_table(path, series, inputs=("stsq",)):
    rows = [
        (one.video, one.group, t + 1, q, "" if one.ci is None else one.ci[t], *(one.inputs[n][t] for n in inputs))
        for one in series
        for t, q in enumerate(one.tvsq)
    ]
    return write_rows(path, ["video", "group", "second", "tvsq", "ci", *inputs], rows)


def rated_study(folder, subjects, videos=("a", "b", "c", "d"), seconds=40, source="imported", name="pilot"):
    """Two sessions with the inputs in a table. The subject `lost` rates at random."""
    sessions = {"one": videos[: len(videos) // 2], "two": videos[len(videos) // 2 :]}
    plan = f"name = '{name}'\ninputs = 'inputs.csv'\n"
    plan += "".join(f"[[session]]\nname = '{s}'\ntests = {[f'{v}.mp4' for v in own]}\n" for s, own in sessions.items())
    store, random = make_study(folder, plan), np.random.default_rng(0)
    ratings, inputs = [], []
    for session, own in sessions.items():
        for video in own:
            stsq, felt = stimulus(videos.index(video), seconds)
            inputs += [(video, second, value) for second, value in enumerate(stsq, 1)]
            for subject in subjects:
                scores = random.uniform(0, 100, seconds) if subject == "lost" else felt + random.normal(0, 4, seconds)
                ratings.append(Rating(subject, session, video, "test", scores))
    write_rows(folder / "inputs.csv", ["video", "second", "stsq"], inputs)
    add_ratings(store, ratings, source)
    return store

"""A made-up ladder with easy and hard scenes, and made-up networks."""

import numpy as np

from studyapp.tables.writer import write_table

KBPS = (200, 400, 800, 1600, 3200)


def made_up_ladder(segments=30, seed=0):
    """Bits and VMAF, for segments of 4 s."""
    random = np.random.default_rng(seed)
    ease = np.repeat(random.uniform(-20, 20, segments), 3)[:segments, None]
    bits = 4000.0 * np.array(KBPS) * random.uniform(0.85, 1.15, (segments, 1))
    return np.round(bits / 8) * 8, np.round(100 / (1 + np.exp(-(ease + 20 * np.log2(np.array(KBPS) / 500)) / 25)), 2)


def write_ladder(folder, segments=30):
    bits, vmaf = made_up_ladder(segments)
    rows = [(n + 1, f"{kbps}k", bits[n, r] / 8, vmaf[n, r]) for n in range(segments) for r, kbps in enumerate(KBPS)]
    write_table(folder / "ladder.csv", ["segment", "rung", "bytes", "vmaf"], rows)
    return folder / "ladder.csv"


def write_traces(folder, count):
    for number in range(count):
        kbps = np.repeat(np.random.default_rng(number).lognormal(7.1, 0.6, 40), 5)
        write_table(folder / "traces" / f"t{number}.csv", ["second", "kbps"], enumerate(kbps.tolist(), 1))
    return folder / "traces"

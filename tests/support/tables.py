"""Small tables to read, and a plain way to read back what was written."""

import csv
import io

import numpy as np

RATINGS_HEADER = ["subject", "session", "video", "role", "second", "score"]


def write_csv(path, rows, delimiter=",", encoding="utf-8", end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def write_lines(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def panel_rows(subjects=("007", "NA", "Zoë"), seconds=4):
    """A ratings table, header first, of one session with a hidden reference and two tests."""
    random = np.random.default_rng(0)
    return [RATINGS_HEADER] + [
        [subject, "one", video, role, second, round(random.uniform(-5, 100), 2)]
        for subject in subjects
        for video, role in (("source", "reference"), ("a", "test"), ("b", "test"))
        for second in range(1, seconds + 1)
    ]

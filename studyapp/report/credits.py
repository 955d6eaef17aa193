"""Whose work a report rests on. LIVE's databases are known by their scores, whatever file they come in."""

import hashlib
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.series import Floats, Series, Trace
from assets.files import asset

METHOD_PAPER = (
    "C. Chen, L. K. Choi, G. de Veciana, C. Caramanis, R. W. Heath Jr. and A. C. Bovik, “Modeling the Time-varying "
    "Subjective Quality of HTTP Video Streams with Rate Adaptations”, 2014."
)
LIVE_PAPERS = (
    "C. G. Bampis, Z. Li and A. C. Bovik, “Continuous Prediction of Streaming Video QoE Using Dynamic Networks”, "
    "IEEE Signal Processing Letters 24(7), 1083–1087, 2017.",
    "C. G. Bampis, Z. Li, I. Katsavounidis and A. C. Bovik, “Recurrent and Dynamic Models for Predicting Streaming "
    "Video Quality of Experience”, IEEE Transactions on Image Processing 27(7), 3316–3331, 2018.",
)
NFLX_PAPER = (
    "C. G. Bampis, Z. Li, I. Katsavounidis, T.-Y. Huang, C. Ekanadham and A. C. Bovik, “Towards Perceptually Optimized "
    "End-to-end Adaptive Video Streaming”."
)


@dataclass(frozen=True)
class Credit:
    sentence: str = ""
    short: str = ""
    """For the foot of a figure."""
    papers: Sequence[str] = ()
    database: str = ""
    """The name of the database, if every video is from it."""


@dataclass(frozen=True)
class _Database:
    name: str
    makers: str
    cite: str
    papers: Sequence[str]


_LIVE = "the Laboratory for Image and Video Engineering (LIVE)"
_BOTH = f"{_LIVE} and the Center for Perceptual Systems"
_BAMPIS = "Bampis et al. (2017, 2018)"
_DATABASES = {
    "http": _Database(
        "LIVE QoE Database for HTTP-based Video Streaming", _BOTH, f"Chen et al. (2014) and {_BAMPIS}", LIVE_PAPERS
    ),
    "stall": _Database(
        "LIVE Mobile Stall Video Database II", _BOTH, f"the Mobile Stall Video Database II and {_BAMPIS}", LIVE_PAPERS
    ),
    "nflx": _Database(
        "LIVE-NFLX-II database", _LIVE, "Bampis, Li, Katsavounidis, Huang, Ekanadham and Bovik", (NFLX_PAPER,)
    ),
}
_NEARLY_ALL = 0.9  # a value on the edge of rounding may change a hash


def credit_for(series: Sequence[Series], given: str = "", traces: Sequence[Trace] = ()) -> Credit:
    """LIVE's credit if any video, or any of the `traces`, is one of theirs; then what the analyst has `given`."""
    marks = [(one.video, _fingerprint(one.tvsq)) for one in series] + [
        (t.video, _fingerprint(t.scores)) for t in traces
    ]
    known = tomllib.loads(asset("database-fingerprints.toml").read_text(encoding="utf-8"))
    hashes = {key: set(text.split()) for key, text in known.items()}
    videos = {key: {video for video, mark in marks if mark in hashes[key]} for key in _DATABASES}
    found = [_DATABASES[key] for key in _DATABASES if videos[key]]
    if not found:
        return Credit(given)
    sentences = [
        f"Ratings come from the {one.name}, the work of the subjects and staff of {one.makers} at the University of "
        f"Texas at Austin. Cite {one.cite}."
        for one in found
    ]
    whole = len(found) == 1 and max(map(len, videos.values())) >= _NEARLY_ALL * len(series)
    foot = f"Data: LIVE, UT Austin; {'; '.join(one.cite for one in found)}"
    papers = list(dict.fromkeys(paper for one in found for paper in one.papers))
    return Credit(" ".join([*sentences, given]).strip(), foot, papers, found[0].name if whole else "")


def _fingerprint(scores: Floats) -> str:
    """Of the first 20 seconds to one decimal, which survives a trip through a table."""
    return hashlib.sha256(" ".join(f"{value:.1f}" for value in scores[:20]).encode()).hexdigest()[:10]

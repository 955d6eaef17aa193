"""Whose work a report rests on. LIVE's databases are known by their scores, whatever file they come in."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.series import Series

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


@dataclass(frozen=True)
class Credit:
    sentence: str = ""
    short: str = ""
    """For the foot of a figure."""
    papers: Sequence[str] = ()
    database: str = ""
    """The name of the database, if every video is from it."""


_LIVE_FOOT = "Data: LIVE, UT Austin; Chen et al. (2014), Bampis et al. (2017, 2018)"
_LIVE_FINGERPRINTS = {
    "LIVE QoE Database for HTTP-based Video Streaming": (
        "3be6a515b1 2d40bdcee6 671f5b72e7 474c578ca8 7048f141d0 9c57590273 08f93206e1 c6b30035cc 3a95a3056c "
        "d74720d7d4 989cc779ba 4628fa0ea8 6a3ef7c873 b3a00fab99 1f1fc9b045"
    ),
    "LIVE Mobile Stall Video Database II": (
        "8a7c80b206 764a42367d 0c3dcffaba 94e5816c56 cfa9a5e0ce fc92ce5b03 d2e7c8284e 21be316cc5 119a76bda8 "
        "6bef83e985 8ed5f599ce 550be1d001"
    ),
}


def credit_for(series: Sequence[Series], given: str = "") -> Credit:
    """LIVE's credit if any video is one of theirs, followed by what the analyst has `given`."""
    found = {_fingerprint(one) for one in series}
    databases = [name for name, known in _LIVE_FINGERPRINTS.items() if found & set(known.split())]
    if not databases:
        return Credit(given)
    sentence = (
        f"Ratings come from the {' and the '.join(databases)}, the work of the subjects and staff of the Laboratory "
        "for Image and Video Engineering (LIVE) and the Center for Perceptual Systems at the University of Texas at "
        f"Austin. Cite Chen et al. (2014) and Bampis et al. (2017, 2018). {given}"
    )
    whole = found <= set(_LIVE_FINGERPRINTS[databases[0]].split())
    return Credit(sentence.strip(), _LIVE_FOOT, LIVE_PAPERS, databases[0] if whole else "")


def _fingerprint(series: Series) -> str:
    """Of the first 20 seconds to one decimal, which survives a trip through a table."""
    return hashlib.sha256(" ".join(f"{value:.1f}" for value in series.tvsq[:20]).encode()).hexdigest()[:10]

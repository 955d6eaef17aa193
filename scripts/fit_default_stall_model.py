"""Fit the default model for stalls: python scripts/fit_default_stall_model.py LIVE-NFLX-II's table or folder."""

import sys
from dataclasses import replace
from pathlib import Path

from studyapp import api
from studyapp.datasets.dataset import load_dataset
from studyapp.modelling.modelfile import DEFAULT_MODELS

CREDIT = (
    "Fitted on LIVE-NFLX-II: Laboratory for Image and Video Engineering, The University of Texas at Austin. Cite "
    "Bampis, Li, Katsavounidis, Huang, Ekanadham and Bovik, Towards Perceptually Optimized End-to-end Adaptive Video "
    "Streaming."
)


def fitted(source: Path) -> api.FittedModel:
    """The database gives mean z-scores. They are mapped as the paper's are, so that both default models run to 100."""
    data = load_dataset(source)
    series = tuple(replace(one, tvsq=(one.tvsq + 4) * 100 / 8) for one in data.series)
    return api.fit(replace(data, name="LIVE-NFLX-II", series=series), inputs="stsq,stall", skip=0, credit=CREDIT).model


if __name__ == "__main__":
    api.save_model(fitted(Path(sys.argv[1])), DEFAULT_MODELS["stall"])

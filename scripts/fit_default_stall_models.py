"""Fit the default stall models: python scripts/fit_default_stall_models.py TVSQ.csv OVERALL.csv, of LIVE-NFLX-II."""

import sys
from dataclasses import replace
from pathlib import Path

from studyapp import api
from studyapp.datasets.dataset import load_dataset
from studyapp.modelfile import DEFAULT_MODELS

CREDIT = (
    "Fitted on LIVE-NFLX-II: Laboratory for Image and Video Engineering, The University of Texas at Austin. Cite "
    "Bampis, Li, Katsavounidis, Huang, Ekanadham and Bovik, Towards Perceptually Optimized End-to-end Adaptive Video "
    "Streaming."
)


INPUTS = {"stall": "stsq,stall", "vmaf": "vmaf,stall"}


def fitted(name: str, tables: list[Path]) -> api.FittedModel:
    """The database gives mean z-scores. They are mapped as the paper's are, so that all default models run to 100."""
    data = load_dataset(tables)
    series = tuple(replace(one, tvsq=(one.tvsq + 4) * 12.5, overall=(one.overall + 4) * 12.5) for one in data.series)
    return api.fit(replace(data, name="LIVE-NFLX-II", series=series), inputs=INPUTS[name], credit=CREDIT).model


if __name__ == "__main__":
    for name in INPUTS:
        api.save_model(fitted(name, [Path(table) for table in sys.argv[1:]]), DEFAULT_MODELS[name])

"""The kinds of model that can be fitted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelKind:
    title: str
    fit: str
    """The function from a `TrainingSet`, the options, an order and a `Tick` to a model. It is imported when needed."""
    needs_stall: bool
    """Whether `stall` acts through stages of its own, and not as one more metric."""
    skip: int
    """The seconds at the start of each video that are left out by default."""
    bends_output: bool
    """Whether its output is a sigmoid unless a line is asked for."""


MODEL_KINDS = {
    "paper": ModelKind("the paper’s model", "analysis.fit.optimisers:fit_paper_model", False, 12, True),
    # It models the slider's start, and a fit that is not shown those seconds mistakes them for a slow drift.
    "stall": ModelKind("the stall model", "analysis.fit.stall_objective:fit_stall_model", True, 0, False),
}

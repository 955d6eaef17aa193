"""False differences, coverage and screening in simulated studies. Nothing is timed. Give the number of studies."""

import sys

import numpy as np

from analysis.panel.conditions import Means
from analysis.panel.trace_screening import screen_traces
from analysis.panel.vote_screening import RULES
from tests.support.voters import ballots_of, careless_traces, careless_votes, null_study

DESIGNS = {
    "24 subjects rate all 30 videos": {},
    "the same, in whole categories": {"whole": True},
    "8 subjects rate all": {"subjects": 8},
    "24 rate half each": {"share": (0.5, 0.5)},
    "24 rate 20 to 80%": {"share": (0.2, 0.8)},
    "24 rate 20 to 80%, in whole categories": {"share": (0.2, 0.8), "whole": True},
    "40 rate a fifth each": {"subjects": 40, "share": (0.2, 0.2)},
    "12 rate a third each": {"subjects": 12, "share": (0.33, 0.33)},
}
VOTES = {
    "8 sources × 6 conditions": {},
    "6 × 4": {"sources": 6, "conditions": 4},
    "10 × 3": {"sources": 10, "conditions": 3},
    "12 × 6, close in quality": {"sources": 12, "reach": 0.7},
}
TRACES = {
    "6 traces of 60 s": {},
    "5 of 300 s": {"videos": 5, "seconds": 300},
    "24 of 10 s": {"videos": 24, "seconds": 10},
}


def row(*cells):
    print("| " + " | ".join(cell if isinstance(cell, str) else f"{cell:.1%}" for cell in cells) + " |", flush=True)


def errors(design, studies):
    found = []
    for seed in range(studies):
        scores, truth = null_study(np.random.default_rng(seed), **design)
        means = Means(ballots_of(scores), 5)
        mos = np.mean([abs(one.mos - truth) <= one.ci for one in means.conditions])
        dmos = np.mean([abs(one.dmos - 5) <= one.dmos_ci for one in means.conditions[1:]])
        pairs = np.mean([abs(pair.difference) <= pair.ci for pair in means.pairs])
        found.append([any(pair.differs for pair in means.pairs), mos, dmos, pairs])
    return np.mean(found, axis=0)


def caught(flags):
    flags = np.array(flags)
    return flags[:, :2].all(axis=1).mean(), flags[:, 2:].any(axis=1).mean(), flags[:, 2:].mean()


if __name__ == "__main__":
    studies = int(sys.argv[1]) if sys.argv[1:] else 1000
    row("design", "some pair differs", "MOS covered", "DMOS covered", "difference covered")
    row(*["---"] * 5)
    for name, design in DESIGNS.items():
        row(name, *errors(design, studies))
    print()
    row("panel", "rule", "both flagged", "any sound one", "each sound one")
    row(*["---"] * 5)
    for name, design in VOTES.items():
        panels = [ballots_of(careless_votes(np.random.default_rng(seed), **design)) for seed in range(studies)]
        for rule, flags in RULES.items():
            row(name, rule, *caught(list(map(flags, panels))))
    for name, design in TRACES.items():
        panels = [screen_traces(careless_traces(np.random.default_rng(seed), **design)) for seed in range(studies)]
        row(name, "two steps", *caught([[one.shifted or one.inverted for one in panel] for panel in panels]))
        row(name, "agreement", *caught([[one.disagrees for one in panel] for panel in panels]))

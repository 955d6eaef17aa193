"""A later release adds fields, and the videos that were rated must still be up to date."""

import shutil
from collections import namedtuple
from dataclasses import astuple, dataclass, field
from functools import partial
from pathlib import Path

import pytest

from sessions.plan import load_plan
from studyapp.stimuli.conditions import planned, playout
from studyapp.stimuli.conditions.network import NetworkTrace, Player
from studyapp.stimuli.digests import digest_of
from studyapp.stimuli.recipes import replanned

RELEASED = Path(__file__).parents[2] / "released" / "streaming"


@dataclass(frozen=True)
class LaterPlayer(Player):
    latency: float = 0.0
    thrift: float = 0.0
    limits: list[float] = field(default_factory=list)


LaterStall = namedtuple("LaterStall", "second frames skips", defaults=[False])


@pytest.mark.parametrize(("player", "changed"), [(LaterPlayer, False), (partial(LaterPlayer, latency=0.08), True)])
def test_a_released_build_is_outdated_only_by_a_new_field_that_is_set(tmp_path, monkeypatch, player, changed):
    study = shutil.copytree(RELEASED, tmp_path / "study")
    monkeypatch.setattr(planned, "Player", player)
    monkeypatch.setattr(playout, "Stall", LaterStall)
    assert bool(replanned(study, load_plan(study))) == changed


def test_a_record_counts_as_its_values_did():
    trace = NetworkTrace.each_second([5, 7])
    assert digest_of([Player(2, 20.0, 2.0), trace]) == digest_of([(2, 20.0, 2.0), astuple(trace)])
    assert digest_of([LaterStall(1, 9)]) == digest_of([(1, 9)]) != digest_of([LaterStall(1, 9, True)])


def test_new_fields_are_told_apart():
    players = [LaterPlayer(2, 20.0, 2.0, *later) for later in [(), (1.0, 0.0), (0.0, 1.0)]]
    assert len(set(map(digest_of, players))) == 3

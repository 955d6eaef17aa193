"""The stall stages of model files of version 2. Such a model still predicts, but none is fitted: it can break laws."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from analysis.model.parameters import LARGEST, check_limits, parameter
from analysis.model.stalls import WHOLE


class Viewer(NamedTuple):
    """All that the stages remember."""

    rating: float
    memory: float
    best: float = 0.0
    annoyance: float = 0.0
    felt: float = 0.0
    loading: bool = True
    """Whether no content has played yet."""


@dataclass(frozen=True)
class GoodwillStalls:
    """Turns the quality u and the stalls into w, the filter's input. Levels are on the scale of u."""

    level: float = parameter("Where a stall pulls the rating.", -LARGEST, LARGEST)
    floor: float = parameter("Where annoyance pulls it.", -LARGEST, LARGEST)
    brief: float = parameter("A stall of s seconds in one is felt as s (1 + brief) / (s + brief).", 5e-324, LARGEST)
    goodwill: float = parameter("The weight of how much better the quality has lately been.", -1.0, 1.0)
    goodwill_fade: float = parameter("The share of that which is left a second later.")
    pull: float = parameter("The share of the way to the level that a stall asks for.")
    onset: float = parameter("The annoyance that a stall's beginning adds.")
    growth: float = parameter("The annoyance that each of its seconds adds.")
    loading: float = parameter("What initial buffering adds, as a share of those two.")
    fade: float = parameter("The share of annoyance that is left a second later.")
    fall: float = parameter("The share of the way down to its target that the rating goes in a second.")
    rise: float = parameter("The same, on the way up.")
    stalled: float = parameter("The same, in a stall.")
    memory: float = parameter("The weight of the ratings so far.")
    memory_rate: float = parameter("The share of the way to the rating that their memory goes in a second.")

    holds_delay: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_limits(self, "The stall stages'")

    def start(self, before: float) -> Viewer:
        return Viewer(before, before)

    def reach(self, low: float, high: float) -> tuple[float, float]:
        """The least and greatest w for a u between these. Each stage takes a weighted mean of the levels here."""
        low, high = min(low, 0.0), max(high, 0.0)
        return min(low + min(self.goodwill, 0.0) * (high - low), self.level, self.floor), high

    def step(self, viewer: Viewer, u: float, stall: float) -> tuple[Viewer, float]:
        """The viewer one second later, and that second's w."""
        felt = stall * (1 + self.brief) / (stall + self.brief)
        weight = self.loading if viewer.loading else 1.0
        calm = (1 - weight * self.onset * max(felt - viewer.felt, 0.0)) * (1 - weight * self.growth * stall)
        annoyance = 1 - calm * (1 - self.fade * viewer.annoyance)
        missed = 0.0 if viewer.loading else self.goodwill_fade * max(viewer.best - u, 0.0)
        target = u + self.goodwill * missed
        target -= felt * self.pull * max(target - self.level, 0.0)
        target -= annoyance * max(target - self.floor, 0.0)
        rate = felt * self.stalled + (1 - felt) * (self.rise if target > viewer.rating else self.fall)
        rating = viewer.rating + rate * (target - viewer.rating)
        memory = viewer.memory + self.memory_rate * (rating - viewer.memory)
        after = Viewer(rating, memory, u + missed, annoyance, felt, viewer.loading and stall >= WHOLE)
        return after, rating + self.memory * (memory - rating)

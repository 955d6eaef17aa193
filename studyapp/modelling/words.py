"""What a model says of a stall, and which laws it breaks, in words. `fit` prints them, and the report has them."""

import math
from collections.abc import Sequence

from analysis.evaluate.stall_effect import FOLLOWED, Dip, StallEffect
from analysis.model.laws import Verdict


def stall_sentences(effect: StallEffect) -> list[str]:
    if not effect.longest_seen_s:
        return ["No second of the data has a stall, so what the model says of one is only where its fit began."]
    seen = [dip for dip in effect.dips if dip.stall_s <= min(effect.longest_seen_s, 5)]
    dip = (seen or effect.dips[:1])[-1]
    quality = ", ".join(f"{name} {value:.3g}" for name, value in effect.quality.items())
    where = f"At median quality ({quality}), a" if quality else "A"
    sentences = [
        f"{where} stall of {dip.stall_s} s pulls the rating {'down' if dip.drop >= 0 else 'up'} by "
        f"{abs(dip.drop):.3g}{_doubts(dip, 'drop', '.3g')}, from {effect.steady:.3g}.",
        f"By the model, viewers have forgiven half of that {_seconds(dip, 'half_forgiven_s')} after it ends, and nine "
        f"tenths after {_seconds(dip, 'forgiven_s')}.",
    ]
    if dip.extrapolated:
        sentences.append(
            f"What is extrapolated was not measured, so do not quote it: the data's longest stall lasts "
            f"{effect.longest_seen_s:.3g} s, and no video plays on for more than {effect.followed_s:.0f} s after one."
        )
    return sentences


def law_sentences(verdicts: Sequence[Verdict]) -> list[str]:
    broken = [
        f"It breaks the law that {one.law.statement}, by up to {one.excess:.0%} of its span."
        for one in verdicts
        if one.broken
    ]
    kept = (
        "all five laws of common sense" if len(verdicts) == 5 else "the three laws of common sense that need no stall"
    )
    return broken or [f"It keeps {kept}."]


def steering_caution(verdicts: Sequence[Verdict]) -> str:
    """Empty if every law is kept."""
    broken = any(one.broken for one in verdicts)
    return f"Do not let this model steer a player. {' '.join(law_sentences(verdicts))}" if broken else ""


def _seconds(dip: Dip, figure: str) -> str:
    seconds = getattr(dip, figure)
    return (f"over {FOLLOWED} s" if math.isnan(seconds) else f"{seconds:.0f} s") + _doubts(dip, figure, ".0f")


def _doubts(dip: Dip, figure: str, style: str) -> str:
    doubts = ["extrapolated"] * (figure in dip.extrapolated)
    if interval := dip.intervals.get(figure):
        doubts.append(f"95% interval {interval[0]:{style}} to {interval[1]:{style}}")
    return f" ({'; '.join(doubts)})" if doubts else ""

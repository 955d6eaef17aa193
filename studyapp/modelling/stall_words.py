"""What a stall model says of a stall, in words. `fit` prints it, and the report has it."""

import math

from analysis.model.stall_effect import FOLLOWED, StallEffect


def stall_sentences(effect: StallEffect) -> list[str]:
    if not effect.longest_seen_s:
        return ["No second of the data has a stall, so what the model says of one is only where its fit began."]
    seen = [dip for dip in effect.dips if dip.stall_s <= min(effect.longest_seen_s, 5)]
    dip = (seen or effect.dips[:1])[-1]
    quality = ", ".join(f"{name} {value:.3g}" for name, value in effect.quality.items())
    where = f"At median quality ({quality}), a" if quality else "A"
    return [
        f"{where} stall of {dip.stall_s} s pulls the rating {'down' if dip.drop >= 0 else 'up'} by "
        f"{abs(dip.drop):.3g}, from {effect.steady:.3g}.",
        f"Viewers have forgiven half of that {_seconds(dip.half_forgiven_s)} after it ends, and nine tenths after "
        f"{_seconds(dip.forgiven_s)}.",
    ]


def _seconds(seconds: float) -> str:
    return f"over {FOLLOWED} s" if math.isnan(seconds) else f"{seconds:.0f} s"

"""The plan's rungs, and what their codecs cannot do."""

from dataclasses import replace
from fractions import Fraction

from sessions.settings import Build, Rung
from studyapp.errors import Failure, InputError
from studyapp.stimuli.conditions.playout import Rendition, size_name
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.format import Format
from studyapp.system.installation import install_command

_SAME_RATE = 0.002  # 15 is how people write half of 29.97


def rendition_of(rung: Rung, settings: Build) -> Rendition:
    step = step_for(rung.fps or settings.fps, settings.fps)
    if step is None:
        possible = ", ".join(f"{float(settings.fps / n):.4g}" for n in range(1, 5) if settings.fps >= n)
        raise InputError(
            f"the rung {rung.name!r} has {float(rung.fps or 0):.5g} fps, which is not the study's "
            f"{float(settings.fps):.5g} divided by a whole number. Give it one such as {possible}."
        )
    size, codec = rung.size or settings.size, rung.codec or settings.codec
    return Rendition(rung.kbps or 0, size, codec, rung.crf or 0, step, rung.bits, settings.segment_seconds)


def step_for(fps: float | Fraction, shown: Fraction) -> int | None:
    """The whole number that `shown` is divided by to give `fps`, if there is one."""
    ratio = float(shown) / float(fps) if float(fps) >= 1 - _SAME_RATE else 0
    return round(ratio) if ratio and abs(round(ratio) / ratio - 1) <= _SAME_RATE else None


def refuse_beyond_codec(rendition: Rendition, shown: tuple[int, int], what: str) -> None:
    """`what` names the rung."""
    codec, size = CODECS[rendition.codec], rendition.size or shown
    if min(size) < codec.smallest_side:
        least = f"{codec.title} needs {codec.smallest_side} pixels a side"
        raise InputError(f"{what} is {size_name(size)}, and {least}. Make it larger, or use another codec.")
    if rendition.crf > codec.highest_crf:
        raise InputError(
            f"{what} has a crf of {rendition.crf}, and {codec.title}'s ends at {codec.highest_crf}. Lower it."
        )
    if rendition.kbps > (
        most := codec.most_kbps(codec.level_for(Format(*shown, Fraction(1), "bt709"), rendition.kbps))
    ):
        raise InputError(f"{what} has {rendition.kbps:,} kbit/s, and {codec.title}'s encoder takes {most:,}. Lower it.")


def refuse_lacking(rendition: Rendition, format: Format, what: str) -> None:
    """What this computer's encoders cannot do. That matters only to a build."""
    codec = CODECS[rendition.codec]
    if not codec.is_available:
        raise Failure(
            f"This copy of the av package lacks {codec.title} ({codec.encoder}), which {what} needs. "
            f"Install its wheel: {install_command('--force-reinstall --only-binary av av')}"
        )
    if not codec.takes(format := replace(format, bits=rendition.bits)):
        able = [one.title for one in CODECS.values() if one.is_available and one.takes(format)]
        cause = f"{what} has {format.bits} bits, which this copy of the av package cannot encode in {codec.title}."
        remedy = "Give it 8 bits" + f", or one of {', '.join(able)}" * bool(able)
        raise InputError(f"{cause} {remedy}.")

"""The sentences of the methods paragraph on a study's sources, conditions and withdrawals, and on the tests."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from assets.roles import Role
from assets.wording import listed, plural
from studyapp.report.compared import TRACE_MEANS, Compared
from studyapp.report.sections.phrases import span

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.settings import Condition
    from sessions.trials import Trial

_MOST_NAMED = 40


def design_sentences(compared: Compared, plan: "Plan | None", folder: Path) -> Iterator[str]:
    """`plan` is the one that the latest trials ran under."""
    from studyapp.stimuli.output.manifest import load_record

    ballots, built = compared.data.ballots, load_record(folder).sessions if plan else {}
    if sources := list(ballots.sources):
        known = {name: built[name].reference for name in sources if name in built}
        named = [x + (f" (SI {known[x].si:.1f}, TI {known[x].ti:.1f})" if x in known else "") for x in sources]
        yield f"The videos came from {plural(len(sources), 'source')}: {listed(named, _MOST_NAMED)}."
        if not known:
            yield "Their spatial and temporal information (SI and TI) is not on record."
        elif len(sources) > 1:
            si, ti = ([round(getattr(one, key), 1) for one in known.values()] for key in ("si", "ti"))
            yield (
                f"Spatial information (SI) was {span(min(si), max(si))}, and temporal information (TI) "
                f"{span(min(ti), max(ti))}."
            )
    used = {one.name: one for session in plan.sessions for one in plan.conditions_of(session)} if plan else {}
    if names := [name for name in ballots.conditions if name not in compared.references]:
        told = [f"{name} ({_described(used[name])})" if name in used else name for name in names]
        yield f"The study had {plural(len(told), 'condition')}: {listed(told, _MOST_NAMED)}."
    if hidden := len(set(ballots.reference.tolist()) - {-1}):
        under = f" ({listed(sorted(compared.references))})" if compared.references - {Role.REFERENCE} else ""
        yield f"The ratings include those of {plural(hidden, 'hidden reference')}{under}."


def withdrawal_sentences(plan: "Plan", folder: Path, trials: Sequence["Trial"], kept: Collection[str]) -> Iterator[str]:
    from sessions.erasure import count_erasures
    from sessions.schedule import next_session
    from sessions.store import Store

    if erased := count_erasures(Store(folder)):
        other = "other erasure" + "s" * (erased > 1)
        yield f"The record holds {plural(erased, 'withdrawal')} or {other} of a subject’s data."
    else:
        yield "The record holds no withdrawal."
    seated = {trial.subject for trial in trials if trial.source == "rated" and trial.subject in kept}
    if short := sum(bool(next_session(plan, [t for t in trials if t.subject == who])) for who in seated):
        yield f"{plural(short, 'subject')} did not finish every session, and their finished trials were kept."


def statistics_sentences(compared: Compared) -> Iterator[str]:
    ballots = compared.data.ballots
    what = "each trace’s mean" if compared.basis == TRACE_MEANS else f"the {compared.basis}"
    yield f"Mean opinion scores (MOS) were taken from {what}, with 95% intervals from Student’s t."
    if compared.data.scale and (ballots.reference >= 0).any():
        yield (
            f"DMOS is a score, less the same subject’s score for the hidden reference, plus {compared.data.top:g}, so "
            "higher is better."
        )
    if pairs := compared.means.pairs:
        how = (
            "paired t-tests on each subject’s means" if ballots.complete else "t-tests that allow for subjects’ biases"
        )
        yield (
            f"Conditions were compared by two-sided {how}, at 5% after Holm’s adjustment for "
            f"{plural(len(pairs), 'pair')}{', the reference’s included' * bool(compared.references)}, with the sources "
            "taken as fixed."
        )
    rule, out = next(iter(compared.flagged.items()))
    yield f"Screening by {rule} flagged {plural(len(out), 'subject') if out else 'nobody'}, and removed nobody."


def _described(condition: "Condition") -> str:
    if condition.trace:
        return (
            f"the player “{condition.player}” on the network trace {Path(condition.trace).name}, with segments of "
            f"{condition.segment_seconds} s and a buffer of {condition.buffer_seconds:g} s"
        )
    if condition.p1203:
        return f"as in {Path(condition.p1203).name}"
    freezes = (f", with a freeze of about {one.seconds:g} s at {one.at:g} s of content" for one in condition.freezes)
    return ", then ".join(f"{name} for {seconds:g} s" for name, seconds in condition.events) + "".join(freezes)

"""The source and the condition of each of a study's videos."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from analysis.panel.opinion import Vote
from analysis.series import Origin

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.store import Store
    from sessions.trials import Trial


def planned_origins(plan: "Plan") -> dict[str, Origin]:
    """By video, for those that have either."""
    videos = (video for session in plan.sessions for video in plan.files(session))
    return {v.name: Origin(v.source or "", v.condition or "") for v in videos if v.source or v.condition}


def study_origins(store: "Store", plan: "Plan", trials: Sequence["Trial"]) -> dict[str, Origin]:
    """A video that has left the plan keeps what it was last rated as."""
    from sessions.design import plans_as_read

    planned = {video.name for session in plan.sessions for video in plan.files(session)}
    dropped = [trial for trial in trials if trial.video not in planned]
    earlier = {key: planned_origins(old) for key, old in plans_as_read(store, dropped).items()} if dropped else {}
    kept = {trial.video: origin for trial in dropped if (origin := earlier.get(trial.design_key, {}).get(trial.video))}
    return kept | planned_origins(plan)


def by_group(votes: Iterable[Vote], origins: Mapping[str, Origin]) -> list[Vote]:
    """With the source in place of the session, as the TVSQ has it. Votes in two sessions become their mean."""
    scores = defaultdict(list)
    for vote in votes:
        scores[vote.subject, origins.get(vote.video, Origin()).source or vote.session, vote.video].append(vote.score)
    return [Vote(*key, fmean(own)) for key, own in scores.items()]

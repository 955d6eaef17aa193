"""A dataset for Netflix's SUREAL: each subject's mean score for each video."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sessions.plan import Plan
from sessions.ratings import Rating


def sureal_dataset(plan: Plan, ratings: Sequence[Rating]) -> dict[str, object]:
    """A session is one content. SUREAL knows its hidden reference by the path that both lists give it."""
    files = {video.name: video.file for session in plan.sessions for video in plan.videos(session)}
    scores: defaultdict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    references = {}
    for rating in ratings:
        scores[rating.session, rating.video][rating.subject] = float(np.nanmean(rating.scores))
        if rating.role == "reference":
            references[rating.session] = files.get(rating.video, rating.video)
    sessions = sorted({session for session, _ in scores})
    simulated = list(dict.fromkeys(rating.subject for rating in ratings if rating.simulated))
    return {
        "dataset_name": plan.name + " (simulated)" * bool(simulated),
        "ref_score": 100.0,
        "simulated_subjects": simulated,
        "ref_videos": [
            {"content_id": number, "content_name": session, "path": references.get(session, "")}
            for number, session in enumerate(sessions)
        ],
        "dis_videos": [
            {
                "content_id": sessions.index(session),
                "asset_id": number,
                "path": files.get(video, video),
                "os": scores[session, video],
            }
            for number, (session, video) in enumerate(sorted(scores))
        ],
    }

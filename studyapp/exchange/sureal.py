"""A dataset for Netflix's SUREAL: each subject's mean score for each video."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from statistics import fmean

import numpy as np

from analysis.series import Origin
from assets.progress import Warn
from assets.roles import Role
from assets.wording import listed
from sessions.names import name_key
from sessions.plan import Plan
from sessions.ratings import Rating

_Place = tuple[str, str]
"""A session and a file."""


def sureal_dataset(
    plan: Plan, ratings: Sequence[Rating], origins: Mapping[str, Origin], warn: Warn, top: float = 100.0
) -> dict[str, object]:
    """A content is a reference with its tests. SUREAL knows a rated reference by the path that both lists give it."""
    files = {name_key(video.name): video.file for session in plan.sessions for video in plan.videos(session)}
    # Each source stands as a session would, whichever sessions showed it: SUREAL takes one reference for a content.
    ratings = [replace(one, session=origins.get(one.video, Origin()).source or one.session) for one in ratings]
    paths = {(one.session, one.video): files.get(name_key(one.video), one.video) for one in ratings}
    means: defaultdict[tuple[str, str], dict[str, list[float]]] = defaultdict(dict)
    for rating in ratings:
        means[rating.session, rating.video].setdefault(rating.subject, []).append(float(np.nanmean(rating.scores)))
    scores = {video: {subject: fmean(own) for subject, own in each.items()} for video, each in means.items()}
    hidden = {one.session: paths[one.session, one.video] for one in ratings if one.role == Role.REFERENCE}
    rated = [(session, paths[session, video]) for session, video in sorted(paths)]
    content_of = _contents(plan, rated, hidden)
    contents = sorted(set(content_of.values()))
    in_session = Counter(session for session, _ in contents)
    names = [f"{one}/{PurePosixPath(file).stem}" if file and in_session[one] > 1 else one for one, file in contents]
    if unrated := [name for name, content in zip(names, contents, strict=True) if content not in content_of]:
        warn(f"SUREAL's DMOS models need a rated reference for each content, and there is none for {listed(unrated)}.")
    simulated = list(dict.fromkeys(rating.subject for rating in ratings if rating.simulated))
    return {
        "dataset_name": plan.name + " (simulated)" * bool(simulated),
        "ref_score": float(top),
        "simulated_subjects": simulated,
        "ref_videos": [
            {"content_id": number, "content_name": name, "path": file}
            for number, (name, (_, file)) in enumerate(zip(names, contents, strict=True))
        ],
        "dis_videos": [
            {"content_id": contents.index(content_of[place]), "asset_id": number, "path": place[1], "os": scores[video]}
            | ({"condition": origin.condition} if (origin := origins.get(video[1], Origin())).condition else {})
            for number, (video, place) in enumerate(zip(sorted(paths), rated, strict=True))
        ],
    }


def _contents(plan: Plan, rated: Sequence[_Place], hidden: Mapping[str, str]) -> dict[_Place, _Place]:
    """Each video's reference: where that was rated, if it was, and for choice in the video's own session."""
    own = {name_key(session.name): session.own_references for session in plan.sessions}
    anywhere = {_file_key(file): (session, file) for session, file in reversed(rated)}
    found = {}
    for session in dict.fromkeys(session for session, _ in rated):
        here = [file for one, file in rated if one == session]
        places = anywhere | {_file_key(file): (session, file) for file in here}
        usual, given = hidden.get(session, ""), own.get(name_key(session), {})
        sources = {file: given.get(file, usual) for file in here if file != usual}
        keys = set(map(_file_key, sources.values()))
        if usual and len(keys) == 1 and not keys & set(map(_file_key, here)):
            sources, keys = {}, set()  # all are of one master, for which the hidden reference stands
        for file in here:
            source = file if _file_key(file) in keys else sources.get(file, usual)
            found[session, file] = places.setdefault(_file_key(source), (session, source))
    return found


def _file_key(file: str) -> str:
    return name_key(posixpath.normpath(file))

"""Checking a study's videos, which needs no screen."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from assets.messages import cause_and_remedy, command, plan_key
from assets.progress import Progress
from assets.roles import Role
from assets.wording import listed, plural
from sessions.hashes import file_sha256
from sessions.plan import Plan, Session, Video
from sessions.shares import subjects_to_cover
from sessions.store import Store
from sessions.trials import refuse_changed, refuse_other_method, refuse_respelt_names
from studyapp.datasets.measured import keep, measurement_of
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.probe import beside, probe
from studyapp.media.sound import sound_notes
from studyapp.media.survey import survey
from studyapp.media.thumbnails import Thumbnails
from studyapp.rating.methods import played_videos
from studyapp.rating.preflight import differing_sizes, first_session, probe_session
from studyapp.scoring.alignment import HAS_STALLS, Alignment, align
from studyapp.station.report import Report
from studyapp.stimuli.recipes import replanned


def check_videos(report: Report, store: Store, plan: Plan, progress: Progress) -> dict[str, list[VideoInfo]]:
    """Returns the videos of each session that can be run, by its name."""
    with report.trying("videos"):
        first_session(store.folder, plan)
        refuse_respelt_names(store, plan)
        refuse_other_method(store, plan)
    sessions = {}
    total, read = sum(len(plan.videos(session)) for session in plan.sessions), 0
    for session in plan.sessions:
        if not plan.videos(session):
            report.warning("videos", f"Session {session.name!r} has no videos.", "Add some, or remove the session.")
            continue
        readable = {}
        for video in plan.videos(session):
            progress("Reading the videos", read, total)
            read += 1
            if session.is_built and not (store.folder / video.file).is_file():
                continue  # `probe_session` says once that they are not built
            with report.trying("videos"):
                readable[video.file] = probe(store.folder / video.file, plan.raw_format(video.file))
                refuse_changed(store, [(video.name, file_sha256(store.folder, video.file))])
        found = None
        with report.trying("videos"):
            found = probe_session(store.folder, plan, session)
            first = (video for video in played_videos(plan, session) if video.file not in readable)
            refuse_changed(store, [(video.name, file_sha256(store.folder, video.file)) for video in first])
            _describe(report, plan, session, found)
            if _decode_all(report, store, plan, session, found, progress):
                sessions[session.name] = list(found.values())
        if found is None:  # one refusal must hide no other video's damage
            for file, info in readable.items():
                with report.trying("videos"):
                    survey(store.folder, file, info, progress)
    if any(session.is_built for session in plan.sessions):
        with report.trying("videos"):
            if stale := replanned(store.folder, plan):
                text = f"The design has changed since {listed(stale)} {'were' if stale[1:] else 'was'} built."
                meanwhile = command("run", "Subjects see what was last built.")
                report.warning("videos", text, "Build again, or undo the change. " + meanwhile)
    return sessions


def names(videos: Iterable[VideoInfo]) -> str:
    return listed(list(dict.fromkeys(video.path.name for video in videos)), most=4)


def _decode_all(
    report: Report, store: Store, plan: Plan, session: Session, found: dict[str, VideoInfo], progress: Progress
) -> bool:
    """Whether every video is whole. `found` gains their speeds, and each test is laid against its reference."""
    whole, references, own = True, plan.references(session), set(session.own_references.values())
    folder, shown = store.folder, {video.file: video.name for video in played_videos(plan, session)}

    @lru_cache(maxsize=1)
    def reference_of(file: str) -> tuple[VideoInfo, Thumbnails] | None:
        try:
            info = found[shown[file]] if file in shown else probe(folder / file, plan.raw_format(file), to_show=False)
            return info, survey(folder, file, info, progress).thumbnails
        except InputError as error:
            if file not in shown:  # one that is shown gets a problem of its own
                report.warning("scoring", str(error), "Subjects can rate without this reference, but fitting needs it.")
            return None

    for video in sorted(played_videos(plan, session), key=lambda video: references.get(video.name) or ""):
        info, thumbnails = found[video.name], None
        with report.trying("videos"):
            surveyed = survey(folder, video.file, info, progress)
            found[video.name], thumbnails = surveyed.added_to(info), surveyed.thumbnails
        whole &= thumbnails is not None
        for warning in info.warnings:
            report.warning("videos", warning, "This is recorded with each trial.")
        if plan.sound and thumbnails is not None:
            with report.trying("sound"):
                for note in sound_notes(info):
                    report.warning("sound", f"{info.path} {note}.", "It is played so. Check that this is meant.")
        file = None if info.built else references.get(video.name)  # the build knows its own stalls
        if thumbnails is not None and file and (reference := reference_of(file)):
            aligned = align(reference[0], beside(reference[0], info), reference[1], thumbnails, progress)
            report.stalls[video.name] = aligned.stall_times
            _keep_stalls(store, plan, session, video, info, aligned)
            for note in aligned.notes:
                if note.startswith(HAS_STALLS):
                    report.ok("videos", f"{info.path.name} {note}.")
                else:
                    report.warning("videos", f"{info.path} {note}.", "It is shown as it is. Check that this is meant.")
    if own and (without := [name for name, file in references.items() if file is None]):
        text = f"There is no reference for {listed(without)}, so no metric can be computed there."
        report.warning("scoring", text, "Name one for each test of the session.")
    if session.reference and own - {session.reference}:
        text = f"The hidden reference {session.reference} offsets the scores of all tests, even those of other content."
        report.warning("scoring", text, "Give each content a session, or show the references as ordinary tests.")
    return whole


def _describe_sources(report: Report, plan: Plan, session: Session) -> None:
    tests, videos = plan.tests(session), plan.videos(session)
    counts, conditions = (
        Counter(test.source for test in tests if test.source),
        {test.condition for test in tests} - {None},
    )
    if not session.mixes_sources or not counts:
        return
    under = f" under {plural(len(conditions), 'condition')}" if conditions else ""
    report.ok("sources", f"Session {session.name!r} has {plural(len(counts), 'source')}{under}.")
    hidden = [video.source for video in videos if video.role == Role.REFERENCE]
    if hidden and (without := [source for source in counts if source not in hidden]):
        lost = "DMOS" if plan.by_vote else "TVSQ"
        text = f"Session {session.name!r} has no reference of {listed(without)}, so those tests will have no {lost}."
        report.warning("sources", text, f"Add one for each source to {session.videos}.")
    if idle := [str(source) for source in hidden if source not in counts]:
        text = f"Session {session.name!r} has a reference of {listed(idle)}, but no test."
        report.warning("sources", text, f"Check how {session.videos} spells the sources.")
    rated = counts + Counter(hidden)
    [(source, most)] = rated.most_common(1)
    if len(counts) > 1 and plan.share_size(session) == len(tests) and 2 * most > rated.total() + 1:
        text = f"Over half of session {session.name!r} is of {source}, so that will come twice in a row."
        report.warning("sources", text, "Add videos of other sources.")
    have = {(test.source, test.condition) for test in tests}
    if gaps := [f"{one} under {c}" for one in counts for c in sorted(map(str, conditions)) if (one, c) not in have]:
        text = f"Session {session.name!r} lacks {listed(gaps)}, so its conditions differ in their sources too."
        report.warning("sources", text, "Add those, unless another session has them or this is meant.")


def _keep_stalls(store: Store, plan: Plan, session: Session, test: Video, info: VideoInfo, aligned: Alignment) -> None:
    """So that a backup which is made before any analysis knows them."""
    with suppress(InputError):  # a video of less than a second has no inputs
        inputs = aligned.inputs(aligned.seconds(info))
        notes = [f"{info.path} {note}." for note in aligned.notes]
        keep(store, [measurement_of(store.folder, plan, session, test, inputs, notes)])


def _describe_shares(report: Report, plan: Plan, session: Session, found: dict[str, VideoInfo]) -> None:
    tests, size = [found[test.name].seconds for test in plan.tests(session)], plan.share_size(session)
    if size == len(tests):
        return
    hidden = [found[video.name].seconds for video in plan.videos(session) if video.role == Role.REFERENCE]
    unseen = sum(tests) * (1 - size / len(tests)) + sum(sorted(hidden, reverse=True)[size:])
    minutes = (sum(video.seconds for video in found.values()) - unseen) / 60
    report.ok(
        "shares",
        f"Each subject rates {size} of the {len(tests)} tests of session {session.name!r}: about {minutes:.1f} min of "
        f"video. Every test has a rating after {subjects_to_cover(len(tests), size)} subjects finish at one station, "
        f"and 15 ratings each take about {-(-15 * len(tests) // size)}.",
    )
    if size == 1:
        text = "With one test each, a harsh subject cannot be told from a bad video."
        report.warning("shares", text, "Give each subject two tests or more.")


def _describe(report: Report, plan: Plan, session: Session, found: dict[str, VideoInfo]) -> None:
    videos = list(found.values())
    minutes, seconds = divmod(round(sum(video.seconds for video in videos)), 60)
    count = plural(len(videos), "video")
    report.ok("videos", f"Session {session.name!r}: {count}, {minutes} min {seconds} s in all.")
    _describe_shares(report, plan, session, found)
    _describe_sources(report, plan, session)
    deep = [rung.name for rung in plan.rungs if rung.bits > 8 and session.is_built]
    if deep := deep or list(dict.fromkeys(video.path.name for video in videos if video.bits > 8)):
        report.ok("picture", f"Videos are shown at 8 bits, so the further bits of {listed(deep, most=4)} are not seen.")
    if not plan.sound and (loud := [video for video in videos if video.has_sound]):
        text = f"The sound track of {names(loud)} will not be played."
        turn_on = plan_key("sound", "turn sound on: sound = true in study.toml", True)
        report.warning("sound", text, "If it is to be judged too, " + turn_on + ".")
    if plan.sound and (silent := [video for video in videos if not video.has_sound]):
        report.warning("sound", f"There is no sound track in {names(silent)}.", "They will play in silence.")
    for matrix in sorted({video.matrix for video in videos if video.colour_guessed}):
        untagged = [video for video in videos if video.colour_guessed and video.matrix == matrix]
        report.ok("colour", f"No colour tag in {names(untagged)}: BT.{matrix[2:]} is assumed from the size.")
    if sizes := differing_sizes(plan, session, found):
        report.warning("picture", *cause_and_remedy(sizes))

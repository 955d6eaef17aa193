"""The methods paragraph, and what it takes to get the same numbers again. It states only what the data records."""

import platform
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.evaluate.bootstrap import MIN_VIDEOS, RESAMPLES
from analysis.evaluate.comparison import Assessment
from analysis.evaluate.cross_validation import fold_names, held_out_unit
from analysis.fit.options import has_stalls
from analysis.fit.training_set import criterion
from assets.roles import Role
from assets.wording import listed, plural
from studyapp import __version__
from studyapp.modelling.fitting import FitRequest, shared_folds
from studyapp.report.credits import METHOD_PAPER
from studyapp.report.document import Block, Column, Heading, Paragraph, Points, Section, Table
from studyapp.report.findings import Findings
from studyapp.report.plans import changes, plans_of
from studyapp.report.sections.design import design_sentences, statistics_sentences, withdrawal_sentences
from studyapp.report.sections.opening import raters
from studyapp.report.sections.phrases import OPTIMISERS, lengths, span
from studyapp.report.sections.procedure import procedure_sentences
from studyapp.report.voted import Voted
from studyapp.tables.options import IGNORE

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.trials import Trial
    from studyapp.report.sections.ladder import BuiltLadder

_VOTING = {
    "acr": "absolute category rating (ACR): each video was shown alone, and then rated",
    "dcr": "degradation category rating (DCR): each video was shown after its reference, and its impairment rated",
}
_CONTROLS = {"mouse": "a mouse", "keys": "the keyboard", "joystick": "a joystick"}


def methods_sections(findings: Findings) -> list[Section]:
    """The ladder comes first, if the videos were built from one."""
    dataset, compared, folder = findings.dataset, findings.compared, findings.sources[0]
    sentences, ladder = _ratings(findings), _ladder(_plans_used(findings), folder)
    if compared and dataset.plan:
        sentences += withdrawal_sentences(dataset.plan, folder, dataset.trials, raters(findings))
    if compared:
        sentences += design_sentences(compared, next(reversed(_plans_used(findings)), None), folder)
    sentences += [*_stimuli(findings, ladder), *_playback(_played(findings), findings.plans, findings.setting)]
    if compared and dataset.plan and not _played(findings):
        sentences.append("The plan’s method is single-stimulus continuous quality evaluation (SSCQE), from 0 to 100.")
    if dataset.plan:
        sentences += procedure_sentences(dataset.trials, raters(findings), _plans_used(findings), folder)
    sentences += [*(statistics_sentences(compared) if compared else ()), *_preprocessing(findings)]
    if findings.assessment:
        sentences += _modelling(findings.assessment)
    sentences.append(f"The analysis was made with studyapp {__version__}.")
    blocks: list[Block] = [Paragraph(" ".join(sentences)), Heading("Works to cite" if compared else "Sources")]
    if findings.credit.sentence:
        blocks.append(Paragraph(findings.credit.sentence))
    blocks += [Points([METHOD_PAPER, *findings.credit.papers]), Heading("Reproducing this report"), _versions(findings)]
    return [*(ladder.sections() if ladder else ()), Section("methods", "Methods", blocks)]


def voted_methods_sections(voted: Voted) -> list[Section]:
    compared, folder, ballots = voted.compared, voted.sources[0], voted.compared.data.ballots
    played = [t for t in voted.trials if t.source == "rated" and t.counts and t.subject in ballots.subjects]
    used = plans_of(played, voted.plans) or ([voted.plan] if voted.plan else [])
    scale = f", on a scale of {ends[0]:g} to {ends[1]:g}" if (ends := compared.data.scale) else ""
    sentences = [
        f"The analysis covers {plural(len(compared.data.votes), 'vote')} by {plural(len(ballots.subjects), 'subject')} "
        f"on {plural(len(ballots.videos), 'video')}{scale}."
    ]
    if not ballots.complete:
        sentences.append(f"Each video was rated by {_range(one.subjects for one in compared.means.videos)} of them.")
    sentences += _who(set(ballots.subjects), compared.data.simulated_subjects, voted.excluded)
    if voted.plan:
        sentences += withdrawal_sentences(voted.plan, folder, voted.trials, ballots.subjects)
        sentences += dict.fromkeys(_voting(plan) for plan in used if plan.by_vote)
    else:
        sentences.append(f"They were taken as given in {voted.source_name}, which does not record the rating method.")
    ladder = _ladder(used, folder)
    sentences += [*design_sentences(compared, next(reversed(used), None), folder), *_encoding(used, ladder)]
    sentences += procedure_sentences(voted.trials, ballots.subjects, used, folder) if voted.plan else ()
    sentences += [*_playback(played, voted.plans, voted.setting), *statistics_sentences(compared)]
    sentences.append(f"The analysis was made with studyapp {__version__}.")
    words = ["--input", ",".join(voted.request.inputs)] if voted.request.inputs else []
    words += _columns(voted.request) + (["--encoding", name] if (name := voted.request.reading.encoding) else [])
    words += [f"--scale={ends[0]:g}-{ends[1]:g}"] if ends and not voted.plan else []
    rows = [("Command", _line(voted.sources, words)), ("SHA-256 of the votes", voted.sha256)]
    table = _reproduction(rows, "The analysis of votes draws no random numbers.")
    blocks: list[Block] = [Paragraph(" ".join(sentences)), Heading("Reproducing this report"), table]
    return [*(ladder.sections() if ladder else ()), Section("methods", "Methods", blocks)]


def _voting(plan: "Plan") -> str:
    low, high = plan.vote_scale
    if plan.scale == "categories":
        scale = f"in five categories ({', '.join(f'{n} {label}' for n, label in enumerate(plan.labels, low))})"
    else:
        scale = f"on a continuous scale from {low} ({plan.labels[0]}) to {high} ({plan.labels[-1]})"
    return f"The method was {_VOTING[plan.method]} {scale}."


def _who(everyone: set[str], simulated: Sequence[str], excluded: Mapping[str, str]) -> Iterator[str]:
    if simulated_subjects := everyone & set(simulated):
        who = "all" if simulated_subjects == everyone else len(simulated_subjects)
        yield f"A computer program simulated {who} of the subjects."
    if excluded:
        reasons = listed(list(dict.fromkeys(reason.rstrip(".") for reason in excluded.values())))
        yield f"The analyst excluded {plural(len(excluded), 'further subject')} ({reasons})."


def _ratings(findings: Findings) -> list[str]:
    dataset, everyone = findings.dataset, raters(findings)
    videos = f"{plural(len(dataset.series), 'test video')} of {lengths(dataset.series)}"
    groups = len({one.group for one in dataset.series})
    if not everyone:
        simulated = ", which comes from simulated ratings," if dataset.simulated else ""
        return [
            f"The time-varying subjective quality (TVSQ) of {videos} in {plural(groups, 'group')}{simulated} was taken "
            f"as given in {findings.source_name}."
        ]
    sessions = len({panel.session for panel in dataset.preprocessed.panels}) if dataset.preprocessed else groups
    found = [
        f"Continuous ratings of {videos} were analysed, from {plural(len(everyone), 'subject')} "
        f"in {plural(sessions, 'session')}."
    ]
    if shares := [plan.tests_per_subject for plan in _plans_used(findings) if plan.tests_per_subject]:
        raters_of_each = [len(panel.subjects) for panel in dataset.preprocessed.panels] if dataset.preprocessed else []
        found.append(
            f"Each subject rated a share of the videos, up to {_range(shares)} in a session, so that each video was "
            f"rated by {_range(raters_of_each)}."
        )
    found += _who(everyone, dataset.simulated_subjects, dataset.excluded)
    if dataset.preprocessed and (left_out := dataset.preprocessed.left_out):
        count = plural(len({out.subject for out in left_out}), "subject")
        found.append(f"The ratings of {count} could not be used in one session or more, and were left out there.")
    return found


def _played(findings: Findings) -> list["Trial"]:
    everyone = raters(findings)
    return [t for t in findings.dataset.trials if t.source == "rated" and t.counts and t.subject in everyone]


def _plans_used(findings: Findings) -> list["Plan"]:
    """Today's, where the trials record none."""
    plan = findings.dataset.plan
    return plans_of(_played(findings), findings.plans) or ([plan] if plan else [])


def _ladder(used: Sequence["Plan"], folder: Path) -> "BuiltLadder | None":
    if not (built := [one for one in used if any(session.is_built for session in one.sessions)]):
        return None
    from studyapp.report.sections.ladder import read_ladder  # it loads av, which other reports do without

    return read_ladder(built[-1], folder)


def _encoding(used: Sequence["Plan"], ladder: "BuiltLadder | None") -> list[str]:
    if not ladder:
        return []
    which = "test" if all(session.is_built for one in used for session in one.sessions) else "built"
    sizes = " or ".join(dict.fromkeys(f"{one.build.size[0]} × {one.build.size[1]}" for one in used))
    spliced = f"The {which} videos were spliced from {ladder.codecs} encodings of their source, and shown at {sizes}."
    return [spliced, *ladder.sentences()]


def _stimuli(findings: Findings, ladder: "BuiltLadder | None") -> list[str]:
    plan, assessment, found = findings.dataset.plan, findings.assessment, _encoding(_plans_used(findings), ladder)
    if stalled := sum(has_stalls([one]) for one in findings.dataset.series):
        found.append(f"There were stalls in {plural(stalled, 'video')}.")
    if plan and plan.inputs is None and assessment and "stsq" in assessment.main.options.inputs:
        found.append("Short-time quality (stsq) is each second’s ST-RRED against the reference, mapped to 0 to 100.")
    return found


def _playback(trials: Sequence["Trial"], plans: Mapping[str, "Plan"], setting: Sequence[str]) -> list[str]:
    if not trials:
        return []
    used = plans_of(trials, plans)
    controls = sorted({_CONTROLS.get(trial.control, trial.control) for trial in trials if trial.control})
    low, high = (" or ".join(dict.fromkeys(plan.labels[end] for plan in used)) for end in (0, -1))
    subjects = plural(len({t.subject for t in trials}), "subject")
    slider = (
        f"In a single-stimulus continuous quality evaluation (SSCQE), {subjects} "
        f"moved a slider from {f'0 ({low}) to 100 ({high})' if used else '0 to 100'}"
        f"{' with ' + ' or '.join(controls) if controls else ''}, which was sampled at every frame."
    )
    return [
        *[slider] * any(not trial.by_vote for trial in trials),
        *changes(trials, plans),
        *["Videos of more than 8 bits a sample were shown at 8 bits."]
        * any("rounded to 8 bits" in (trial.adjustments or "") for trial in trials),
        *_display(trials),
        f"Of {plural(sum(t.shown_frames for t in trials), 'frame')} in their finished trials, "
        f"{sum(t.late_frames or 0 for t in trials):,} came late.",
        *(f"The operator described the setting as “{notes.rstrip('.')}”." for notes in setting),
    ]


def _display(trials: Sequence["Trial"]) -> Iterator[str]:
    """The refresh is measured only where frames wait for it."""
    for measured in (True, False):
        own = [trial for trial in trials if trial.refresh_hz and (trial.pacing == "vsync") == measured]
        which = "In all trials" if len(own) == len(trials) else f"In {plural(len(own), 'trial')}"
        hz = _range(trial.refresh_hz for trial in own)
        if own and measured:
            yield f"{which}, frames were locked to the display’s refresh, which was measured at {hz} Hz."
        elif own:
            yield (
                f"{which}, frames were timed by the computer’s clock, without vsync. The display’s {hz} Hz is assumed "
                "there, and a frame’s time is when it was handed to the display."
            )


def _range(values: Iterable[float | None]) -> str:
    known = [round(value, 2) for value in values if value]
    return span(min(known), max(known)) if known else ""


def _preprocessing(findings: Findings) -> list[str]:
    result = findings.dataset.preprocessed
    if result is None:
        return []
    sessions = {panel.session for panel in result.panels}
    referenced = sessions & {trace.session for trace in findings.dataset.traces if trace.role == Role.REFERENCE}
    where = "" if referenced == sessions else f", in the {plural(len(referenced), 'session')} that had one"
    reference = (
        f"taken relative to the same subject’s rating of the hidden reference{where}, then " if referenced else ""
    )
    steps = {
        "paper": [
            f"Scores, one for each second, were {reference}turned into z-scores for each subject and session.",
            "Scores over two standard deviations from the panel’s mean for that second "
            f"({result.outliers / result.samples:.1%}) were dropped, and the z-scores computed again.",
            "Time-varying subjective quality (TVSQ) is the mean z-score, with −4 to 4 mapped to 0 to 100.",
        ],
        "joint": [
            f"Scores, one for each second, were {reference}modelled as a subject’s bias, plus their scale times the "
            "quality, plus noise, all of which were estimated together by weighted least squares.",
            "Time-varying subjective quality (TVSQ) is the weighted mean of the corrected scores, standardised over "
            "all videos, with −4 to 4 mapped to 0 to 100.",
        ],
        "none": [
            f"Scores, one for each second, were {reference}averaged over subjects to give the time-varying subjective "
            "quality (TVSQ), with no other correction."
        ],
    }[result.normalisation]
    if any(one.ci is not None for one in result.series):
        outliers = ", from all the scores, outliers included" if result.normalisation == "paper" else ""
        steps.append(f"Its nominal 95% interval is 1.96 standard errors; its uncertainty takes Student’s t{outliers}.")
    if findings.dataset.overall and findings.dataset.overall.voters:
        steps.append(
            "Overall scores were averaged as rated, and also with subjects’ biases subtracted and weighted by "
            "consistency (ITU-T P.910)."
        )
    return steps


def _modelling(assessment: Assessment) -> list[str]:
    main, options, series = assessment.main, assessment.main.options, assessment.series
    chosen = ", chosen by least description length," if options.order == "auto" else ""
    if criterion(series, options.skip) == "least squares":
        aim = "the squared error"
    elif options.optimiser == "paper":
        aim = "a smoothed outage rate"
    else:
        aim = "a smoothed outage rate together with the squared error"
    bound = "bounds on its parameters" if main.model.stalls else "a bound on the root radius"
    restraint = f", with a ridge penalty and {bound}" if options.optimiser == "bfgs" else ""
    optimiser = OPTIMISERS[options.optimiser].replace("the paper’s ", "")
    stages = ", extended by stages for stalls," if main.model.stalls else ""
    if stages and options.optimiser == "bfgs":
        aim = aim.replace(
            "the squared error", "the videos’ typical error, in which most of a video’s offset is ignored,"
        )
    found = [
        f"A Hammerstein-Wiener model (Chen et al., 2014){stages} of order {main.model.order}{chosen} with a "
        f"{'linear' if options.linear_output else 'sigmoid'} output was fitted to {plural(len(series), 'video')} to "
        f"predict TVSQ from {' and '.join(options.inputs)} alone, by minimising {aim} by {optimiser}{restraint}.",
        f"Predictions were scored from second {options.skip + 1} on, per video, and the scores averaged.",
    ]
    if any(one.ci is not None for one in series):
        found.append("An outage is an error of more than twice the half-width of the nominal 95% interval.")
    if main.held_out:
        unit = "group of videos" if held_out_unit(series) == "group" else "video"
        folds = len(set(fold_names(series, assessment.folds)))
        if shared := shared_folds(series, assessment.folds):
            found += ["Held-out scores come from leaving out one fold at a time and fitting anew.", shared]
        else:
            found.append(
                f"Held-out scores come from leaving out one {unit} at a time ({folds} folds) and fitting anew."
            )
    if len(series) >= MIN_VIDEOS:
        found.append(
            f"Intervals of the scores are expanded percentiles of {RESAMPLES:,} bootstrap resamples of the videos."
        )
    return found


def _versions(findings: Findings) -> Table:
    hashed = (
        "the study’s ratings and inputs"
        if findings.dataset.plan
        else "the file"
        if findings.sources[0].is_file() and len(findings.sources) == 1
        else "the files"
    )
    rows = [
        ("Command", _command(findings)),
        (f"SHA-256 of {hashed}", findings.dataset.sha256),
        ("Seed", str(findings.seed)),
    ]
    caption = "The seed sets the bootstrap and the random panels; the fit itself draws no random numbers."
    return _reproduction(rows, caption)


def _reproduction(rows: Sequence[tuple[str, str]], caption: str) -> Table:
    versions = [
        ("studyapp", __version__),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        *((name, version(name)) for name in ("NumPy", "SciPy", "Matplotlib")),
    ]
    return Table("reproduction", caption, (Column("item", "Item"), Column("value", "Value")), [*rows, *versions])


def _command(findings: Findings) -> str:
    request, words = findings.request, list[str]()
    if findings.assessment:
        options = findings.assessment.main.options
        words += ["--input", ",".join(options.inputs), "--order", str(options.order), "--optimiser", options.optimiser]
        words += ["--linear-output"] * options.linear_output + ["--model", options.model]
        words += ["--folds", str(findings.assessment.folds)] if findings.assessment.folds else []
    words += _columns(request)
    result = findings.dataset.preprocessed
    for flag, value in (
        ("--normalise", result and result.normalisation),
        ("--encoding", request.reading.encoding),
        ("--group", request.reading.group),
        ("--wanted-ci", findings.wanted_ci),
    ):
        words += [flag, str(value)] if value else []
    return _line(findings.sources, [*words, "--skip", str(findings.skip), "--seed", str(findings.seed)])


def _columns(request: FitRequest) -> list[str]:
    words = []
    for ours, theirs in request.reading.columns.items():
        for header in theirs.split("\n") if ours == IGNORE else [theirs]:
            words += ["--column", f"{ours}={header}"]
    return words


def _line(sources: Sequence[Path], options: Sequence[str]) -> str:
    words = ["studyapp", "analyze", *(path.resolve().name for path in sources), "-o", "report", *options]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)

"""Checking that a subject will be able to read what the plan says."""

from collections.abc import Sequence

from assets.messages import cause_and_remedy, plan_key
from assets.wording import listed
from sessions.plan import CATEGORIES, Plan
from sessions.words import MODEL_MADE, languages, unfilled
from studyapp.media.info import VideoInfo
from studyapp.player.screen.layout import Size, lay_out
from studyapp.rating.ballot import Ballot
from studyapp.rating.pages import page_bar, set_labels
from studyapp.rating.preflight import missing_glyphs
from studyapp.rating.screens import Screens
from studyapp.station.report import Report

_LEGIBLE_PIXELS = 10


def check_words(report: Report, plan: Plan) -> None:
    language = languages()[plan.language]
    if language.model_made:
        report.ok("words", f"The labels are {' / '.join(plan.labels)}. The built-in {language.name} is {MODEL_MADE}.")
    if braces := unfilled(plan.wording):
        remedy = "Only {worst}, {best}, {how} and {also} are filled in, and only in " + plan_key(
            "words", "texts under [words]"
        )
        report.warning("words", f"The subject will read {listed(braces)}, braces and all.", remedy + ".")


def check_lettering(report: Report, plan: Plan, screen: Size, videos: Sequence[VideoInfo]) -> None:
    """Qt must be running."""
    screens = Screens(plan)
    if boxes := missing_glyphs(plan):
        report.warning("fonts", *cause_and_remedy(boxes))
    bars = {lay_out(screen, (video.width, video.height), fit=plan.display.fit).bar for video in videos}
    if plan.by_vote:
        bars = {page_bar(screen, tall=True)}
    scales = {screens.words.labels, *[screens.question_labels] * plan.overall_score}
    sizes = [set_labels(labels, bar, screens.fonts)[0].pixels for bar in bars for labels in scales]
    if plan.vote_scale == CATEGORIES:
        sizes = [Ballot(screen, screens.question_labels, None, screens.fonts).set_labels()[0].pixels]
    if sizes and min(sizes) < _LEGIBLE_PIXELS:
        text = f"To fit on the scale, the labels shrink to {min(sizes)} pixels, which is hard to read."
        report.warning("words", text, "Shorten the longest label, or use a larger monitor.")

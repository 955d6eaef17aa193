"""Which of the plan's words stand on which page."""

from dataclasses import replace

from assets.roles import Role
from sessions.plan import Plan
from sessions.schedule import Slot
from sessions.words import languages, numbered
from studyapp.rating.pages import Page


class Screens:
    def __init__(self, plan: Plan) -> None:
        self.words = words = plan.wording
        self.fonts = languages()[plan.language].fonts
        self.instructions = Page(words.instructions_heading, words.instructions, words.go_on)
        self.to_the_middle = Page("", words.to_the_middle, above_bar=True)
        self.overall = Page(words.overall_heading, words.overall_question, words.overall_hint, above_bar=True)
        self.overall_resumed = replace(self.overall, body=f"{words.overall_resumed}\n{words.overall_question}".strip())
        self.question_labels = words.labels if plan.by_vote else words.overall_labels or words.labels
        self.unanswered = words.vote_unchosen if plan.by_vote else words.overall_unmoved
        """In place of a question's hint, after a confirmation that came too soon."""
        self.rest = Page(words.rest_heading, words.rest, words.go_on)
        self.unplugged = Page(words.unplugged, words.call_operator)
        self.sound_lost = Page(words.sound_lost, words.call_operator)
        self.saving = Page(words.saving_heading, words.saving)
        self.end = Page(words.end_heading, words.end, words.finish)

    def loading(self, slot: Slot, total: int) -> Page:
        return replace(self.start(slot, total), footer=self.words.loading)

    def vote(self, slot: Slot, total: int) -> Page:
        return Page(self.start(slot, total).heading, self.words.vote_question, self.words.vote_hint, above_bar=True)

    def start(self, slot: Slot, total: int) -> Page:
        words = self.words
        heading, body = (
            (words.practice_heading, words.practice) if slot.video.role == Role.TRAINING else (words.progress, "")
        )
        return Page(numbered(heading, slot.position, total), body, words.start)

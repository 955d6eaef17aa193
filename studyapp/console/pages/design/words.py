"""Design's Words tab: the subject's language, and every text that they read."""

from functools import partial

from PySide6.QtWidgets import QHeaderView, QSizePolicy

from assets.wording import listed, plural
from sessions import editing
from sessions.plan import Plan
from sessions.words import MODEL_MADE, WORD_TITLES, languages, unfilled
from studyapp.console.current import CurrentStudy
from studyapp.console.pages.page import Page
from studyapp.console.widgets import controls
from studyapp.console.widgets.controls import button, caption, column, label, restyle, row
from studyapp.console.widgets.fields import Options, TextBox
from studyapp.console.widgets.theme import MARKS, tone

_KEYS = list(WORD_TITLES)
_LISTS = ("labels", "overall_labels")
_LIST_HINT = "One a line, the worst first."
_NUMBER_HINT = "{position} and {total} stand for the video's number, and how many there are."
_HINTS = dict.fromkeys(_LISTS, _LIST_HINT) | dict.fromkeys(("progress", "practice_heading"), _NUMBER_HINT)
_USUAL_HINT = "{worst} and {best} stand for the outer labels, and {how} for how to move the marker."


class WordsTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._key = _KEYS[0]
        self.language = Options({each.title: code for code, each in languages().items()})
        self.language.activated.connect(lambda: self._set_language(self.language.currentData()))
        self._caveat = label(kind="warning")
        self.texts = controls.listing("Texts", ["Text", "The subject reads"], widest=1)
        self.texts.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for _ in _KEYS:
            controls.add_row(self.texts, ["", ""])
        controls.select_row(self.texts, 0)
        self.texts.itemSelectionChanged.connect(self._choose)
        self.editor = TextBox("Nothing is shown.")
        self.editor.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.editor.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self.texts.activated.connect(lambda: self.editor.setFocus())
        self.editor.edited.connect(self._take)
        self._title, self._hint = label(), label(kind="muted")
        self._restore = button("&Use the usual words", lambda: self._save(None))
        top = row(caption("&Language", self.language), self.language, self._caveat, grow=self._caveat)
        heading = row(caption("&Wording", self.editor), self._title, grow=self._title, spacing=4)
        side = column(heading, self.editor, self._hint, row(self._restore, None), grow=self.editor)
        both = row(self.texts, side, shares=(3, 2))
        self.lay_out_tab(column(top, both, grow=both))

    def fill(self) -> None:
        plan = self.study.snapshot.plan
        language, own = languages()[plan.language], _own_words(plan)
        self.language.show_value(plan.language)
        self._caveat.setText(f"{MARKS['warning']} This is {MODEL_MADE}." if language.model_made else "")
        for index, (key, words) in enumerate(plan.wording):
            if item := self.texts.topLevelItem(index):
                title = WORD_TITLES[key].removeprefix("the ")
                text = " ".join(words.split()) if isinstance(words, str) else " / ".join(words)
                controls.set_cell(item, 0, f"{'Yours: ' * (key in own)}{title[0].upper()}{title[1:]}")
                controls.set_cell(item, 1, text)
                item.setForeground(0, tone("accent" if key in own else "text"))
        self._show_chosen()

    def _choose(self) -> None:
        if (index := controls.selected_row(self.texts)) is not None:
            self.editor.report()
            self._key = _KEYS[index]
            self.editor.document().setModified(False)
            self._show_chosen()

    def _show_chosen(self) -> None:
        plan, key = self.study.snapshot.plan, self._key
        own = _own_words(plan)
        words = own.get(key, _usual(plan, key))
        self._title.setText(f"of {WORD_TITLES[key]}")
        self.editor.show_text(words if isinstance(words, str) else "\n".join(words))
        self._restore.setEnabled(key in own)
        odd = [name for name in unfilled(plan.wording) if name in words]
        self._hint.setText(f"{listed(odd)} will be shown as it is." if odd else _HINTS.get(key, _USUAL_HINT))
        restyle(self._hint, "kind", "warning" if odd else "muted")

    def _take(self, text: str) -> None:
        lines = tuple(line.strip() for line in text.splitlines() if line.strip())
        words = (lines or None) if self._key in _LISTS else text.strip()
        if self._key in _LISTS and (len(lines) == 1 or len(lines) > 11):
            self.editor.document().setModified(True)  # keeps what was typed, to be mended
            self.study.noticed.emit("The labels are not saved: give from 2 to 11 of them, one a line.", "problem")
        else:
            self._save(None if words == _usual(self.study.snapshot.plan, self._key) else words)

    def _save(self, words: str | tuple[str, ...] | None) -> None:
        value = list(words) if isinstance(words, tuple) else words
        self.study.edit(partial(editing.set_words, words={self._key: value}))

    def _set_language(self, code: str) -> None:
        def remind() -> None:
            if own := _own_words(self.study.snapshot.plan):
                message = f"Your own words are not translated. Check the {plural(len(own), 'text')} marked “Yours”."
                self.study.noticed.emit(message, "warning")

        if code != self.study.snapshot.plan.language:
            self.study.edit(partial(editing.set_values, place=(), values={"language": code}), remind)


def _own_words(plan: Plan) -> dict[str, str | tuple[str, ...]]:
    at_the_top = {"instructions": plan.instructions, "labels": plan.own_labels}
    return plan.words.model_dump(exclude_unset=True) | {key: own for key, own in at_the_top.items() if own is not None}


def _usual(plan: Plan, key: str) -> str | tuple[str, ...]:
    words: str | tuple[str, ...] = plan.labels if key == "overall_labels" else getattr(plan.usual_words, key)
    return words

"""Design's Questions tab: what the operator asks each subject when registering them."""

from functools import partial

from sessions import editing
from studyapp.console.current import CurrentStudy
from studyapp.console.pages.page import Page
from studyapp.console.widgets import controls
from studyapp.console.widgets.controls import button, column, row
from studyapp.console.widgets.dialogs import Form
from studyapp.console.widgets.fields import TextBox


class QuestionsTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self.view = controls.listing("Questions", ["Column", "Question", "Answers"], widest=1)
        self.view.activated.connect(self._edit)
        actions = row(
            button("&Add a question…", partial(self._ask, None)),
            button("&Edit…", self._edit),
            button("&Remove…", self._remove),
            None,
        )
        self._body = controls.stack(
            controls.empty_state(
                "No questions of your own",
                "Consent, visual acuity and colour vision are always asked when you register a subject.\n"
                "Add anything else that you want to report, such as age group or glasses.",
                button("&Add a question…", partial(self._ask, None), primary=True),
            ),
            controls.panel(column(self.view, actions)),
        )
        self.lay_out_tab(column(self._body))

    def fill(self) -> None:
        questions, chosen = self.study.snapshot.plan.questions, controls.selected_row(self.view)
        self.view.clear()
        for question in questions:
            controls.add_row(self.view, [question.name, question.text, ", ".join(question.choices) or "any text"])
        controls.select_row(self.view, chosen)
        self._body.setCurrentIndex(int(bool(questions)))

    def _edit(self) -> None:
        if (index := controls.selected_row(self.view)) is not None:
            self._ask(index)

    def _remove(self) -> None:
        if (index := controls.selected_row(self.view)) is not None:
            question = f"Stop asking “{self.study.snapshot.plan.questions[index].name}”? Answers so far are kept."
            change = partial(editing.remove_table, kind="question", index=index)
            self.study.remove(change, question)

    def _ask(self, index: int | None) -> None:
        snapshot = self.study.snapshot
        old = None if index is None else snapshot.plan.questions[index]

        def submit() -> None:
            options = [line.strip() for line in choices.toPlainText().splitlines() if line.strip()]
            values = {"name": name.text().strip(), "text": text.text().strip() or None, "choices": options or None}
            if not values["name"]:
                form.refuse("Give the question a short name, for its column in exported tables.")
            elif index is None:
                self.study.edit_from(form, partial(editing.add_table, kind="question", values=values))
            else:
                self.study.edit_from(form, partial(editing.set_values, place=("question", index), values=values))

        form = Form(self, "Question", "You ask this when you register a subject.", "Save", submit)
        text = form.add_text("&Question", old.text if old else "", "such as: Do you wear glasses?")
        name = form.add_text("Short &name", old.name if old else "", "its column in exported tables, such as glasses")
        # Answers are stored under the name.
        name.setEnabled(not (old and any(old.name in subject.details.answers for subject in snapshot.status.subjects)))
        choices = TextBox("One a line. Leave this empty to allow any text.")
        choices.setFixedHeight(110)
        choices.show_text("\n".join(old.choices) if old else "")
        form.add("&Answers", choices)
        form.open()

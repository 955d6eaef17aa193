"""Every word that a subject reads: a language's usual ones, from `assets/languages`, and a plan's own."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import Field, PlainValidator, StringConstraints

from assets.files import asset
from sessions.settings import Settings

ENGLISH = "en"
MODEL_MADE = "a model-made translation. Have a native speaker check it, as the labels' wording affects the scores"
_PLACEHOLDER = re.compile(r"\{\s*(\w+)\s*\}")

Labels = Annotated[tuple[Annotated[str, Field(max_length=100)], ...], Field(min_length=2, max_length=11)]
Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=300)]
Prose = Annotated[str, StringConstraints(strip_whitespace=True, max_length=10_000)]


class Words(Settings):
    """Any text that a subject reads: see [Languages](languages.md#your-own-words)."""

    labels: Labels = Field(default=(), title="the labels")
    instructions_heading: Line = Field(default="", title="the heading of the instructions")
    instructions: Prose = Field(default="", title="the instructions")
    how: Line = Field(default="", title="the sentence on how to answer")
    about_stalls: Line = Field(default="", title="the sentence on stalls")
    about_sound: Line = Field(default="", title="the sentence on sound")
    about_silence: Line = Field(default="", title="the sentence that there is no sound")
    about_overall: Line = Field(default="", title="the sentence on the overall question")
    go_on: Line = Field(default="", title="the hint to go on")
    progress: Line = Field(default="", title="the heading before a video")
    practice_heading: Line = Field(default="", title="the heading before the training video")
    practice: Prose = Field(default="", title="the text before the training video")
    loading: Line = Field(default="", title="the hint while a video loads")
    start: Line = Field(default="", title="the hint to start a video")
    to_the_middle: Prose = Field(default="", title="the request to centre the marker")
    overall_heading: Line = Field(default="", title="the heading of the overall question")
    overall_question: Prose = Field(default="", title="the overall question")
    overall_labels: Labels = Field(default=(), title="the labels of the overall question")
    overall_hint: Line = Field(default="", title="the hint under the overall question")
    overall_unmoved: Line = Field(default="", title="the hint that the marker must be moved")
    overall_resumed: Prose = Field(default="", title="the reminder above an overall question that was left open")
    vote_question: Prose = Field(default="", title="the question of a vote")
    vote_hint: Line = Field(default="", title="the hint under a vote")
    vote_unchosen: Line = Field(default="", title="the hint that an answer must be chosen")
    confirm: Line = Field(default="", title="the button that confirms a vote")
    reference_heading: Line = Field(default="", title="the announcement of the reference")
    test_heading: Line = Field(default="", title="the announcement of the test")
    rest_heading: Line = Field(default="", title="the heading of a rest")
    rest: Prose = Field(default="", title="the text of a rest")
    leave: Line = Field(default="", title="the question about leaving")
    focus_lost: Line = Field(default="", title="the notice that another window has the keyboard")
    unplugged: Line = Field(default="", title="the heading when the joystick is lost")
    sound_lost: Line = Field(default="", title="the heading when the sound is lost")
    call_operator: Prose = Field(default="", title="the request to call the operator")
    saving_heading: Line = Field(default="", title="the heading while ratings cannot be saved")
    saving: Prose = Field(default="", title="the text while ratings cannot be saved")
    end_heading: Line = Field(default="", title="the heading of the last screen")
    end: Prose = Field(default="", title="the text of the last screen")
    finish: Line = Field(default="", title="the hint on the last screen")

    def texts(self) -> list[str]:
        return [text for _, value in self for text in ([value] if isinstance(value, str) else value)]


WORD_TITLES = {key: field.title or key for key, field in Words.model_fields.items()}
MENTIONS = [key for key in WORD_TITLES if key.startswith("about_")]
"""The sentences that `{also}` may stand for."""


@dataclass(frozen=True)
class Language:
    code: str
    name: str
    """In English."""
    own_name: str
    model_made: bool
    aliases: tuple[str, ...]
    fonts: tuple[str, ...]
    """To be preferred. Chinese and Japanese share characters, but draw them differently."""

    @property
    def title(self) -> str:
        return self.name if self.own_name == self.name else f"{self.name} – {self.own_name}"


@cache
def languages() -> dict[str, Language]:
    """By code, English first."""
    found = {}
    for code in sorted((file.stem for file in asset("languages").glob("*.toml")), key=lambda c: (c != ENGLISH, c)):
        about = _file(code)
        aliases, fonts = tuple(about["aliases"]), tuple(about.get("fonts", ()))
        found[code] = Language(code, about["name"], about["own_name"], about["model_made"], aliases, fonts)
    return found


def language_code(typed: object) -> str:
    """The code of the language that is meant by "de", "de_AT.UTF-8", "German" or "Deutsch"."""
    parts = _name_parts(str(typed))
    for language in languages().values():
        names = {_name_parts(name)[0] for name in (language.code, language.name, language.own_name, *language.aliases)}
        # Only the first part of a tag is a language: es-AR is not Arabic.
        if parts and (parts[0] in names or any(len(part) > 3 and part in names for part in parts)):
            if language.code == "zh" and {"tw", "hk", "mo", "hant", "traditional"} & set(parts) and "hans" not in parts:
                raise ValueError('only Simplified Chinese is built in. Write "zh", and replace its words under [words]')
            return language.code
    known = ", ".join(f"{language.code} ({language.name})" for language in languages().values())
    raise ValueError(f"{typed!r} is not built in. Choose one of {known}, or give your own texts under [words]")


LanguageCode = Annotated[str, PlainValidator(language_code)]


def usual_words(language: str, control: str, method: str, *, sound: bool, categories: bool) -> Words:
    """A language's whole set for such a study, with its placeholders still in it."""
    file = _file(language)
    words = file["words"] | file.get(control, {}) | (file["sound"] if sound else {}) | file.get(method, {})
    if categories:
        words["how"] = file["categories"][control]
    else:
        words |= {"vote_hint": words["overall_hint"], "vote_unchosen": words["overall_unmoved"]}
    return Words.model_validate({"overall_labels": words["labels"]} | words)


def worded(usual: Words, own: Mapping[str, Any], mentions: Iterable[str]) -> Words:
    """`usual`, with `own` in their place and the placeholders filled in. `{also}` stands for the `mentions`."""
    words = dict(usual) | {"overall_labels": own.get("labels", usual.labels)} | dict(own)
    also = " ".join(filter(None, (words[key] for key in mentions))).replace("。 ", "。")
    if not also:
        words["instructions"] = words["instructions"].replace("{also}\n\n", "")

    def filled(key: str, text: str) -> str:
        labels = words["overall_labels" if key.startswith("overall") else "labels"]
        ends = {"worst": labels[0], "best": labels[-1]}
        return fill(text, ends | {"how": fill(words["how"], ends), "also": fill(also, ends)})

    return usual.model_copy(update={key: filled(key, x) if isinstance(x, str) else x for key, x in words.items()})


def fill(text: str, values: Mapping[str, object]) -> str:
    """Replace the placeholders that `values` name. Any other braces are the user's text, and stay."""
    return _PLACEHOLDER.sub(lambda found: str(values.get(found[1].lower(), found[0])), text)


def numbered(text: str, position: int, total: int) -> str:
    """For `progress` and `practice_heading`."""
    return fill(text, {"position": position, "total": total})


def unfilled(words: Words) -> list[str]:
    """What looks like a placeholder, but would be shown as it is."""
    headings = {key: numbered(getattr(words, key), 1, 1) for key in ("progress", "practice_heading")}
    texts = words.model_copy(update=headings).texts()
    return list(dict.fromkeys(found[0] for text in texts for found in _PLACEHOLDER.finditer(text)))


@cache
def _file(code: str) -> dict[str, Any]:
    return tomllib.loads((asset("languages") / f"{code}.toml").read_text(encoding="utf-8"))


def _name_parts(name: str) -> list[str]:
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())

import tomllib
from itertools import product

import pytest

from assets.files import asset
from sessions.editing import set_words
from sessions.errors import StudyError
from sessions.plan import parse_plan
from sessions.words import MENTIONS, WORD_TITLES, languages, numbered, unfilled


def plan(settings):
    return parse_plan(f'name = "x"\n{settings}')


@pytest.mark.parametrize("code", languages())
def test_every_language_has_every_word(code):
    ours, english = (tomllib.loads((asset("languages") / f"{one}.toml").read_text("utf-8")) for one in (code, "en"))
    for table in ("words", "sound", "keys", "joystick", "acr", "dcr", "categories"):
        assert ours[table].keys() == english[table].keys()
    assert languages()[code].model_made == (code != "en")
    seen = set()
    for settings in ("", "sound = true", 'control = "keys"', 'control = "joystick"'):
        words = plan(f'language = "{code}"\n{settings}').wording
        assert all(getattr(words, key) for key in WORD_TITLES) and not unfilled(words)
        assert all(part in words.instructions for part in (words.labels[0], words.labels[4], words.how))
        assert all(n in numbered(text, 3, 7) for n in "37" for text in (words.progress, words.practice_heading))
        seen.add(words.instructions)
    assert len(seen) == 4


@pytest.mark.parametrize("code", languages())
def test_every_language_words_every_vote(code):
    seen = set()
    for method, scale, control in product(("acr", "dcr"), ("categories", "continuous"), ("mouse", "keys", "joystick")):
        words = plan(f'language = "{code}"\nmethod = "{method}"\nscale = "{scale}"\ncontrol = "{control}"').wording
        parts = (words.labels[0], words.labels[4], words.how, words.about_silence)
        assert all(part in words.instructions for part in parts) and not unfilled(words) and len(words.labels) == 5
        assert (words.vote_hint == words.overall_hint) == (scale == "continuous")
        seen.add(words.instructions)
    assert len(seen) == 12


STREAM = """rung = [{{ name = "low", kbps = 300 }}]
condition = [{{ name = "dip", events = [["low", 300]{}] }}]
session = [{{ name = "one", clips = ["a.y4m"] }}]"""


@pytest.mark.parametrize("code", languages())
@pytest.mark.parametrize(
    ("settings", "mentioned"),
    [
        ("", []),
        (STREAM.format(""), []),
        (STREAM.format(', ["stall", 2]'), ["about_stalls"]),
        ("sound = true\noverall_score = true", ["about_sound", "about_overall"]),
        ('method = "acr"\noverall_score = true', ["about_silence"]),
        ('method = "dcr"\nsound = true\nbuild.stalls_per_minute = 1\n' + STREAM.format(""), MENTIONS[:2]),
    ],
    ids=range(6),
)
def test_the_instructions_mention_what_the_study_has(code, settings, mentioned):
    words = plan(f'language = "{code}"\n{settings}').wording
    assert [key for key in MENTIONS if getattr(words, key) in words.instructions] == mentioned
    assert "\n\n\n" not in words.instructions


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("de", ["de-DE", " DE ", "de_AT.UTF-8", "German", "deutsch", "Swiss German"]),
        ("es", ["es-AR", "Espanol", "español"]),
        ("pt", ["pt-BR", "Brazilian Portuguese", "Português"]),
        ("zh", ["zh-Hans-HK", "Simplified Chinese", "中文"]),
        ("ja", ["jp", "日本語"]),
        ("ar", ["ar-EG", "العربية"]),
    ],
)
def test_a_language_is_known_by_its_usual_names(code, names):
    assert {plan(f'language = "{name}"').language for name in names} == {code}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('language = "nl-DE"', r"line 2: .*not built in. Choose one of en \(English\), ar"),
        ('language = "zh-TW"', "only Simplified"),
        ('[words]\noverall_questoin = "?"', "line 3: .*Change it to 'overall_question'"),
        ('method = "acr"\nlabels = ["a", "b"]', "line 3: there are 2 labels for the five categories.*continuous"),
        ('end = "Bye"', r"Move it under the \[words\] heading"),
        ('labels = ["a", "b"]\n[words]\nlabels = ["c", "d"]', "line 4: labels stands both"),
    ],
)
def test_mistakes_name_their_remedy(settings, message):
    with pytest.raises(StudyError, match=message):
        plan(settings)


def test_own_words_replace_the_languages_and_braces_are_safe():
    own = 'labels = ["{best}", "Top"]\nend = "{worst}–{ Best } {0} {a.b} {x!r} { {{}} \\\\1"\nrest = ""'
    words = plan(f'language = "de"\n[words]\n{own}').wording
    assert (words.end, words.rest) == ("{best}–Top {0} {a.b} {x!r} { {{}} \\1", "")
    assert (words.overall_labels, words.end_heading) == (("{best}", "Top"), "Vielen Dank")
    overall = plan('[words]\noverall_labels = ["1", "9"]\noverall_question = "{worst} to {best}?"').wording
    assert (overall.overall_question, overall.labels[0]) == ("1 to 9?", "Bad")


def test_the_released_keys_mean_what_they_did():
    old = plan('instructions = " Up to {best}. "\nlabels = ["Mau", "Gut"]')
    assert (old.wording.instructions, old.labels, unfilled(old.wording)) == (
        "Up to {best}.",
        ("Mau", "Gut"),
        ["{best}"],
    )


def test_editing_words_takes_over_from_the_top_of_the_plan():
    text = 'name = "x"\ninstructions = "Old" # why\n[[session]]\nname = "one"\n'
    text = set_words(text, {"instructions": "To {best}.\nGo.", "labels": ["a", "b"]})
    assert parse_plan(text).wording.instructions == "To b.\nGo." and "# why" in text
    assert parse_plan(set_words(text, {"instructions": None, "labels": None})).wording == plan("").wording

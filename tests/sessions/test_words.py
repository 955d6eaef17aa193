import tomllib

import pytest

from assets.files import asset
from sessions.editing import set_words
from sessions.errors import StudyError
from sessions.plan import parse_plan
from sessions.words import WORD_TITLES, languages, numbered, unfilled


def plan(settings):
    return parse_plan(f'name = "x"\n{settings}')


@pytest.mark.parametrize("code", languages())
def test_every_language_has_every_word(code):
    ours, english = (tomllib.loads((asset("languages") / f"{one}.toml").read_text("utf-8")) for one in (code, "en"))
    for table in ("words", "sound", "keys", "joystick"):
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

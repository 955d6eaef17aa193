import pytest

from sessions.errors import StudyError
from sessions.names import name_key, refuse_respelt
from sessions.plan import parse_plan

SPELLINGS = ["Café dip\u200f", "cafe\u0301 dip", "CAFÉ\u00a0 DIP", "\u202bcafé dip\ufe0f"]


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_have_one_key(name):
    assert name_key(name) == "café dip" != name_key("cafe dip")


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_plan_compares_names_by_their_key(name):
    session = '[[session]]\nname = "{}"\ntests = ["a.mp4"]\n'.format
    plan = 'name = "t"\n' + session("café dip")
    assert parse_plan(plan).session(name).name == "café dip"
    with pytest.raises(StudyError, match="two sessions"):
        parse_plan(plan + session(name))


def test_a_rated_name_cannot_be_spelt_anew():
    refuse_respelt("video", ["dip", "other"], ["dip", "gone"])
    with pytest.raises(StudyError, match=r"'dip\\u200f', which was rated as 'dip'"):
        refuse_respelt("video", ["dip\u200f"], ["dip"])

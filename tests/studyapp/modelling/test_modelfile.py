import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.signal import lfilter

from assets.files import asset
from studyapp.errors import InputError
from studyapp.modelfile import MAX_BYTES, default_model, load_model, save_model

TEXT = asset("default-model.json").read_text(encoding="utf-8")
STSQ = np.linspace(0, 100, 30)

NUMBERS = st.floats() | st.integers() | st.floats(-2, 2) | st.just(10**400)
JSON = st.recursive(
    NUMBERS | st.none() | st.booleans() | st.text(max_size=5) | st.sampled_from(["log", "log-gap", "linear"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=5), inner, max_size=2),
    max_leaves=4,
)


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def refused_or_sound(path):
    try:
        model = load_model(path)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert model.root_radius < 1
        assert np.isfinite(model.predict(dict.fromkeys(model.inputs, STSQ))).all()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("model") / "model.json"


@pytest.mark.parametrize("changes", [{}, {"gamma": (0.7, 50.0), "start": (0.25, -0.1)}])
def test_a_model_comes_back_exactly(path, changes):
    model = replace(default_model(), **changes)
    save_model(model, path)
    assert load_model(path) == model


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_survives_a_windows_editor(path, encoding):
    path.write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load_model(path) == default_model()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 4, "b": "anything"}, "newer studyapp"),
        ({"version": 2}, "damaged, at .stalls"),
        ({"format": "other"}, "not a studyapp model"),
        ({"f": [1.01] + [0] * 11}, "unstable"),
        ({"f": [0] * 11 + [-1]}, "unstable"),
        ({"f": [0.5]}, r"r \+ 1 of b"),
        ({"f": [0] * 5000, "b": [0] * 5001, "order": 5000}, "from 1 to 60"),
        ({"order": 3}, "does not match"),
        ({"gamma": [1, 2, 3, math.nan]}, "damaged, at 'gamma.3'"),
        ({"gamma": [1, 2, 3, 1e300]}, "within"),
        ({"inputs": []}, "1 to 32 inputs"),
        ({"inputs": [{"name": "x", "scale": "log", "offset": 0, "beta": [1, 0, 0, 1]}]}, "above 0"),
        ({"fitted_on": None}, "damaged"),
    ],
)
def test_an_unstable_damaged_or_newer_model_is_refused(path, changes, message):
    path.write_text(json.dumps(json.loads(TEXT) | changes))
    with pytest.raises(InputError, match=message):
        load_model(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "not JSON"), (TEXT[:300], "damaged"), ("[" * 100_000, "damaged"), (TEXT + " " * MAX_BYTES, "over 1 MB")],
    ids=["empty", "cut short", "deep", "huge"],
)
def test_a_file_that_is_no_model_is_refused(path, content, message):
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        load_model(path)


@given(st.data())
def test_any_changed_field_is_refused_or_gives_a_sound_model(path, data):
    document = json.loads(TEXT)
    node, key = data.draw(st.sampled_from(list(places(document))))
    node[key] = data.draw(NUMBERS | JSON)
    path.write_text(json.dumps(document))
    refused_or_sound(path)


@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.binary(max_size=4))
def test_any_damaged_bytes_are_refused_or_give_a_sound_model(path, at, lost, junk):
    path.write_bytes(TEXT[:at].encode() + junk + TEXT[at + lost :].encode())
    refused_or_sound(path)


def test_the_mat_export_predicts_as_the_docs_say(tmp_path):
    save_model(default_model(), tmp_path / "model.mat")
    m = loadmat(tmp_path / "model.mat", simplify_cells=True)
    u = m["beta"][2] + m["beta"][3] / (1 + np.exp(-(m["beta"][0] * STSQ + m["beta"][1])))
    before = m["start"][0] * u[0] + m["start"][1]
    v = before * m["b"].sum() / (1 - m["f"].sum()) + lfilter(m["b"], [1, *-m["f"]], u - before)
    q = m["gamma"][2] + m["gamma"][3] / (1 + np.exp(-(m["gamma"][0] * v + m["gamma"][1])))
    assert q == pytest.approx(default_model().predict({"stsq": STSQ}))
    assert (m["inputs"], m["fitted_on"]["videos"]) == ("stsq", 15)
    with pytest.raises(InputError, match="not read back"):
        load_model(tmp_path / "model.mat")


def test_the_default_model_is_credited_and_real():
    origin = default_model().fitted_on
    assert "LIVE" in origin.credit and "Chen et al." in origin.credit and "Bampis et al." in origin.credit
    assert not origin.simulated

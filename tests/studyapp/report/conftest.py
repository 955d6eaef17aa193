import json
from types import SimpleNamespace

import pytest

from sessions.checks import add_check
from sessions.ratings import Rating, add_ratings
from tests.studyapp.report.panels import rated_study, stimulus
from tests.support.commands import studyapp
from tests.support.records import rate


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """The report on a study with a bit of everything: awkward names, late frames, an exclusion, a simulated subject."""
    root = tmp_path_factory.mktemp("report")
    study, folder = root / "study", root / "out"
    subjects = ["s1", "s2", "=1+1", "<b>Zoë", "lost", "tired"]
    store = rated_study(study, subjects, videos=("a", "$x^$ <i>", "c", "d"), name="<script>pilot</script>")
    felt = stimulus(0, 40)[1]
    add_ratings(store, [Rating("robot", "one", "a", "test", felt)], "simulated")
    rate(store, "live", "a", felt[:9].tolist(), frames=40, fps=1)
    rate(store, "live", "a", felt.tolist(), fps=1, late=(3, 17))
    add_check(store, "ready", {}, "A dim room, 3 H away.")
    studyapp("exclude", study, "--subject", "tired", "--reason", "fell <u>asleep")
    result = studyapp("analyze", study, "-o", folder, "--order", 2, "--json")
    html = (folder / "index.html").read_text(encoding="utf-8")
    return SimpleNamespace(study=study, folder=folder, json=json.loads(result.stdout), stderr=result.stderr, html=html)

import pytest

from tests.support.records import make_study


@pytest.fixture
def store(tmp_path):
    return make_study(tmp_path / "pilot")

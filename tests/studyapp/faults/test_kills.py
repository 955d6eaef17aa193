import pytest

from tests.support import kills

SCENARIOS = [one for one in kills.SCENARIOS if one is not kills.acr]  # DCR takes the same way, and more


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.__name__)
def test_a_kill_loses_no_finished_work_and_the_same_command_resumes(tmp_path, scenario):
    """The scenarios make their own assertions. `benchmarks.kills` runs them at 200 moments."""
    assert scenario(tmp_path, 0.7)

import pytest

from tests.support.screen import private_screen


@pytest.fixture
def screen():
    """A small one, which is cheap to draw on. Its bar runs from x = 80 to 560."""
    with private_screen(640, 480) as opened:
        yield opened

"""Finding the subject's monitor."""

import os

from PySide6.QtGui import QScreen

from assets.messages import Message, plan_key
from studyapp.errors import InputError
from studyapp.player.screen.display import start_qt
from studyapp.player.screen.layout import Size

_SCALING = ("QT_SCALE_FACTOR", "QT_SCREEN_SCALE_FACTORS", "QT_ENABLE_HIGHDPI_SCALING", "QT_USE_PHYSICAL_DPI")


def find_monitor(wanted: int | str | None) -> QScreen:
    """A monitor by its number from 1 or its name. None is the primary one."""
    screens = _unscaled_screens()
    if wanted is None:
        return screens[0]
    for number, screen in enumerate(screens, 1):
        if str(wanted).strip().casefold() in (str(number), screen.name().casefold()):
            return screen
    known = "; ".join(f"{number}: {describe_monitor(screen)}" for number, screen in enumerate(screens, 1))
    remedy = "Connect it, or give another with " + plan_key("display.monitor", "--monitor or in study.toml")
    raise InputError(Message(f"There is no monitor {wanted!r}.", remedy + f" ({known})."))


def device_size(screen: QScreen) -> Size:
    size, ratio = screen.size(), screen.devicePixelRatio()
    return round(size.width() * ratio), round(size.height() * ratio)


def describe_monitor(screen: QScreen) -> str:
    width, height = device_size(screen)
    return f"{screen.name()}, {width} × {height}"


def _unscaled_screens() -> list[QScreen]:
    """Start Qt with its own scaling off: at a factor such as 1.5 it rounds sizes, and device pixels get lost."""
    settings = {name: os.environ.pop(name) for name in _SCALING if name in os.environ}
    os.environ["QT_ENABLE_HIGHDPI_SCALING"] = "0"
    try:
        return start_qt().screens()
    finally:
        del os.environ["QT_ENABLE_HIGHDPI_SCALING"]
        os.environ.update(settings)

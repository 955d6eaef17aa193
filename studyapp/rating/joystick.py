"""A joystick axis or a USB fader, through SDL."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from assets.messages import Message, plan_key
from sessions import settings
from studyapp.errors import Failure, InputError
from studyapp.rating.controls import MIDDLE, Clicks, Control, clamp
from studyapp.system.installation import install_command

_PICK_UP = 2.0
"""How far the axis must move to take the slider over. A fader cannot be put back to the middle for the subject."""
_OR_MOUSE = ", or " + plan_key("control", 'set control = "mouse" in study.toml', "mouse") + "."


class Joystick(Control):
    def __init__(self, wanted: settings.Joystick) -> None:
        self._wanted = wanted
        self._sdl = _start_sdl()
        self._device: Any = None
        self._guid: bytes | None = None
        self._others: set[int] = set()
        self._resting: float | None = None
        self._score = MIDDLE
        if not self.connected():
            found = [
                self._sdl.SDL_JoystickNameForIndex(number) or b"?" for number in range(self._sdl.SDL_NumJoysticks())
            ]
            names = "; ".join(f"{number}: {name.decode(errors='replace')}" for number, name in enumerate(found))
            self.close()
            asks = plan_key("joystick", "study.toml") + f" asks for axis {wanted.axis} of joystick {wanted.device}"
            remedy = "Plug it in, correct " + plan_key("joystick.axis", "device and axis under [joystick]") + _OR_MOUSE
            raise InputError(Message(asks + f", and there is none (plugged in: {names or 'nothing'}).", remedy))

    def centre(self) -> None:
        self._score = MIDDLE
        self._resting = self._position() if self.connected() else None

    def read(self, presses: Sequence[int] = ()) -> float:
        self._sdl.SDL_JoystickUpdate()
        if self._attached():  # an unplugged axis reads as centred, which the subject never said
            position = self._position()
            if self._resting is None or abs(position - self._resting) > _PICK_UP:
                self._resting, self._score = None, position
        return self._score

    def position(self) -> float | None:
        score = self.read()
        return score if self._resting is None else None

    @contextmanager
    def clicks(self) -> Iterator[Clicks]:
        held = self._buttons()

        def take() -> list[None]:
            nonlocal held
            before, held = held, self._buttons()
            return [None] * len(held - before)

        yield take

    def connected(self) -> bool:
        """Once it has reported a loss, it looks for the device again."""
        self._sdl.SDL_JoystickUpdate()
        if self._device is None:
            self._device = self._find()
            self._sdl.SDL_JoystickUpdate()
        if self._attached() and self._sdl.SDL_JoystickNumAxes(self._device) > self._wanted.axis:
            return True
        self._let_go()
        return False

    def close(self) -> None:
        self._let_go()
        self._sdl.SDL_QuitSubSystem(self._sdl.SDL_INIT_JOYSTICK)

    def _find(self) -> Any:
        """At first by its number. Numbers move up when a device goes, so later by its GUID, and as a newcomer."""
        numbers = range(self._sdl.SDL_NumJoysticks())
        guids = [bytes(self._sdl.SDL_JoystickGetDeviceGUID(number).data) for number in numbers]
        instances = [self._sdl.SDL_JoystickGetDeviceInstanceID(number) for number in numbers]
        for number in numbers:
            if self._guid is None and number == self._wanted.device:
                self._guid, self._others = guids[number], set(instances) - {instances[number]}
            if guids[number] == self._guid and instances[number] not in self._others:  # two of a kind share a GUID
                return self._sdl.SDL_JoystickOpen(number) or None
        return None

    def _attached(self) -> bool:
        return self._device is not None and bool(self._sdl.SDL_JoystickGetAttached(self._device))

    def _position(self) -> float:
        tilt = int(self._sdl.SDL_JoystickGetAxis(self._device, self._wanted.axis)) / 32767
        return clamp(MIDDLE + MIDDLE * (-tilt if self._wanted.invert else tilt))

    def _buttons(self) -> set[int]:
        """Those that are down."""
        self._sdl.SDL_JoystickUpdate()
        count = self._sdl.SDL_JoystickNumButtons(self._device) if self._attached() else 0
        return {number for number in range(count) if self._sdl.SDL_JoystickGetButton(self._device, number)}

    def _let_go(self) -> None:
        if self._device is not None:
            self._sdl.SDL_JoystickClose(self._device)
        self._device = None


def _start_sdl() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # it announces which binaries it uses
            import sdl2
    except (ImportError, RuntimeError) as error:
        remedy = f"Install it with: {install_command('PySDL2 pysdl2-dll')}" + _OR_MOUSE
        raise Failure(Message("A joystick needs SDL.", remedy)) from error
    sdl2.SDL_SetHint(b"SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", b"1")  # the window is Qt's, not SDL's
    sdl2.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
    if sdl2.SDL_InitSubSystem(sdl2.SDL_INIT_JOYSTICK):
        cause = sdl2.SDL_GetError().decode(errors="replace")
        raise Failure(Message(f"SDL cannot read joysticks here ({cause}).", "Check the device's driver" + _OR_MOUSE))
    sdl2.SDL_JoystickEventState(sdl2.SDL_IGNORE)  # nobody empties SDL's queue
    return sdl2

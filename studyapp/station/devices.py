"""Prints this computer's graphics or sound devices. It is a program of its own, since a faulty driver may crash it."""

import sys
from collections.abc import Iterator

from studyapp.errors import Failure


def graphics() -> Iterator[str]:
    from studyapp.player.screen.display import start_qt

    application = start_qt()
    from PySide6.QtGui import QOffscreenSurface, QOpenGLContext

    from studyapp.player.screen.gl import GL, NO_GL, describe_graphics
    from studyapp.player.screen.monitors import describe_monitor

    yield f"Qt's platform: {application.platformName()}"
    for screen in application.screens():
        yield f"Monitor {describe_monitor(screen)}, {screen.refreshRate():.5g} Hz, scale {screen.devicePixelRatio():g}"
    context, surface = QOpenGLContext(), QOffscreenSurface()
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        raise Failure(NO_GL)
    for name in ("VENDOR", "RENDERER", "VERSION"):
        yield f"OpenGL {name.lower()}: {(GL.glGetString(getattr(GL, f'GL_{name}')) or b'').decode(errors='replace')}"
    card = describe_graphics(context)
    yield f"Largest texture: {card.largest_texture}. Free bytes on the card: {card.free_bytes or 'not reported'}"


def sound() -> Iterator[str]:
    import sounddevice

    yield sounddevice.get_portaudio_version()[1]
    drivers = sounddevice.query_hostapis()
    for device in (device for device in sounddevice.query_devices() if device["max_output_channels"]):
        driver = drivers[device["hostapi"]]
        yield (
            f"{device['index']}: {device['name']} ({driver['name']}), {device['max_output_channels']} channels, "
            f"{device['default_samplerate']:g} Hz{', default' * (device['index'] == driver['default_output_device'])}"
        )


if __name__ == "__main__":
    try:
        for line in {"graphics": graphics, "sound": sound}[sys.argv[1]]():
            print(line, flush=True)
    except (Failure, OSError) as error:
        sys.exit(str(error))

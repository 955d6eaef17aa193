"""The sound devices that Design offers, as a worker task: PortAudio stays out of the window's process."""

from assets.progress import Progress, Warn


def sound_devices(progress: Progress, warn: Warn) -> list[str]:
    from studyapp.player.sound.process import output_names

    return output_names()

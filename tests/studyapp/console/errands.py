"""Tasks for the worker's tests, in a module that is quick for its process to import."""

import os
import subprocess
import sys
import time

from studyapp.errors import InputError


def chatty(progress, warn):
    progress("Counting", 1, 4)
    warn("Mind the step")
    return os.getpid()


def refused(progress, warn):
    raise InputError("a.mp4 is empty.")


def crash(progress, warn):
    os._exit(3)


def endless(tidied, progress, warn):
    try:
        while True:
            progress("Working", 0, 1)
    finally:
        tidied.touch()


def deaf(progress, warn):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    warn(str(child.pid))
    time.sleep(600)

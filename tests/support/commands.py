"""Runs `studyapp` as a user would."""

import contextlib
import io
import subprocess
import sys
from unittest import mock

COMMAND = [sys.executable, "-m", "studyapp"]


def studyapp(*args, status=0):
    """Run a command in this process, which is quick, and check its exit status."""
    from studyapp.cli.main import main

    out, err, argv = io.StringIO(), io.StringIO(), ["studyapp", *map(str, args)]
    code = 0
    with mock.patch.object(sys, "argv", argv), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    assert code == status, err.getvalue()
    return subprocess.CompletedProcess(argv, code, out.getvalue(), err.getvalue())


def studyapp_process(*args, status=0, **options):
    """Run a command in a process of its own, and check its exit status."""
    result = subprocess.run([*COMMAND, *map(str, args)], capture_output=True, encoding="utf-8", timeout=300, **options)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result

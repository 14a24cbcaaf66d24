"""Other programs that tests call."""

import shutil
import socket
import subprocess

import pytest


def installed(*names):
    """The path of the first of these programs that is installed. Without one, the test skips."""
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"needs {names[0]}")


def run(program, *arguments, **options):
    """The standard output of a command that must succeed."""
    command = [installed(str(program)), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]

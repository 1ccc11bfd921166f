"""The command as a real process."""

import contextlib
import importlib.util
import re
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "exactrob"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}

needs_pplpy = pytest.mark.skipif(not importlib.util.find_spec("ppl"), reason="pplpy is not installed")


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], timeout=240, **PIPES | options)


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **PIPES, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def python(script, **options):
    """What a script prints in a new interpreter."""
    result = subprocess.run([sys.executable, "-c", script], timeout=240, **PIPES | options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def messages(stderr):
    """Without the notices that depend on the cache, or on how far the work got."""
    return re.sub(r"(?m)^exactrob: (compiling|the unmutated network itself).*\n", "", stderr)

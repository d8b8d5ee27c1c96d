"""Runs `pivot-agent` as a real subprocess."""

import subprocess
import sys
import time
from contextlib import contextmanager

PIVOT_AGENT = [sys.executable, "-m", "edge_agent"]


def pivot_agent(*args, expect=0, **options):
    """Runs a command to its end, and checks its exit code."""
    done = subprocess.run([*PIVOT_AGENT, *map(str, args)], capture_output=True, text=True, **options)
    assert done.returncode == expect, f"exit {done.returncode}\n{done.stderr}"
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def started(*args, **options):
    """A command that runs beside the test, and is killed at its end."""
    with subprocess.Popen([*PIVOT_AGENT, *map(str, args)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, timeout_s=90):
    """Polls until `condition()` is true, and returns it. The limit only stops a hang."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        time.sleep(0.05)
    return value

"""Runs `pivot-agent` in the test's own process, which saves a second of imports where the process is not the point."""

import signal
import subprocess
import sys
from unittest.mock import patch

import pytest
from click.testing import CliRunner

from edge_agent.cli import main


def inline(*args, expect=0):
    """Like `command.pivot_agent`, but what is logged goes to `caplog` and not to `stderr`."""
    argv = ["pivot-agent", *map(str, args)]
    with (
        patch.object(sys, "argv", argv),
        patch.object(signal, "signal"),  # Ctrl-C must still stop the tests
        CliRunner().isolation() as streams,
    ):
        with pytest.raises(SystemExit) as ended:
            main()
        sys.stdout.flush()
        stdout, stderr = (stream.getvalue().decode() for stream in streams[:2])
    assert ended.value.code == expect, f"exit {ended.value.code}\n{stderr}"
    return subprocess.CompletedProcess(argv, expect, stdout, stderr)

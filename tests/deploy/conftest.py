import logging
import sys

import pytest

from edge_agent.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs `pivot-agent` in this process and in `tmp_path`, checks its exit code, and gives its `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def run(*args, expect=0):
        monkeypatch.setattr(sys, "argv", ["pivot-agent", *map(str, args)])
        with pytest.raises(SystemExit) as exit_:
            main()
        output = capsys.readouterr()
        assert exit_.value.code == expect, output.out + output.err
        return output

    yield run
    logging.disable(logging.NOTSET)  # doctor silences the log

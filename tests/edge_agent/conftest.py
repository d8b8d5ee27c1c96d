import csv
import logging
import sys
from typing import NamedTuple

import pytest

from edge_agent.cli import main
from edge_agent.config import load_config

PIVOT = """
[pivot]
id = "north"
latitude = 49.7
longitude = -112.8
radius_m = 300
timezone = "America/Edmonton"

[[radiometer]]
id = "R1"
radius_m = 120
offset_m = 8

[[radiometer]]
id = "R2"
radius_m = 260
offset_m = 8

[calibration]
a = 0.003
b = 0.88
"""


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def days(self):
        """What `weather` printed: for each date its ET0, rain and temperature."""
        assert self.code == 0, self.err
        header, *rows = csv.reader(self.out.splitlines())
        assert header == ["date", "et0_mm", "rain_mm", "tmean_c"]
        return {date: tuple(float(cell) if cell else None for cell in cells) for date, *cells in rows}

    @property
    def refusal(self):
        assert (self.code, self.out) == (2, ""), self.out
        return self.err


@pytest.fixture
def command(monkeypatch, capsys, caplog):
    """Runs `pivot-agent` in this process."""

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["pivot-agent", *map(str, args)])
        caplog.clear()
        with caplog.at_level(logging.INFO), pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return Done(ended.value.code, out, caplog.text + err)

    return run


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def config_file(save):
    """A pivot's configuration, with more lines. Those before any heading are `[calibration]`'s."""
    return lambda more="": save(PIVOT + more, "pivot.toml")


@pytest.fixture
def configure(config_file):
    return lambda more="": load_config(config_file(more))


@pytest.fixture
def weather(command, save, config_file):
    """`pivot-agent weather` on a file of this content, and with `--config` if there are settings."""

    def run(content, *args, settings=None):
        options = () if settings is None else ("--config", config_file(settings))
        return command("weather", save(content), *args, *options)

    return run

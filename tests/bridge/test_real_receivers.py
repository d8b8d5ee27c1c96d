"""`decode` against gpsd's own fixes for the logs of 33 real receivers."""

import csv
import json
from datetime import datetime

import pytest
from click.testing import CliRunner

from edge_agent.cli.decode import command
from firmware_bridge.timing.utc import ROLLOVER_S

# Fixes that gpsd has and we should not: fix quality 0, a simulator, and two from binary UBX.
ONLY_GPSD = {"mtk-3301": 1, "garmin-geko201": 1, "ublox8-uniqid-monhw": 2}
# Valid epochs that gpsd leaves out.
ONLY_OURS = {
    "ac12_binary": 1,
    "garmin48": 6,
    "gp-320fw-2019-04-06-overflow": 1,
    "hemi": 15,
    "neo-m8n": 1,
    "pharos-360": 1,
    "ublox-zed-f9r": 1,
}


def decode(path):
    result = CliRunner().invoke(command, [str(path)], catch_exceptions=False)
    assert result.exit_code == 0
    return [json.loads(line) for line in result.stdout.splitlines()]


def seconds(text):
    return datetime.fromisoformat(text).timestamp() if text else None


def is_same(fix, row, shift_s):
    """gpsd leaves its first fix undated, even where the date has been sent."""
    on_time = not row["time"] or (fix["time"] and abs(seconds(fix["time"]) + shift_s - seconds(row["time"])) < 0.002)
    return on_time and max(abs(fix["lat"] - float(row["lat"])), abs(fix["lon"] - float(row["lon"]))) < 1e-6


def test_every_log_gives_gpsds_fixes_but_for_the_known_differences(shared):
    logs = sorted((shared / "data/nmea").glob("*.log"))
    only_gpsd, only_ours = {}, {}
    for log in logs:
        fixes = decode(log)
        times = [fix["time"] for fix in fixes if fix["time"]]
        assert len(times) == len(set(times)), log.name
        shift_s = ROLLOVER_S if log.stem == "neo-m8n" else 0  # gpsd moves this one from 2015 to 2034
        for row in csv.DictReader(log.with_suffix(".expected.csv").read_text().splitlines()):
            if match := next((fix for fix in fixes if is_same(fix, row, shift_s)), None):
                fixes.remove(match)
            else:
                only_gpsd[log.stem] = only_gpsd.get(log.stem, 0) + 1
        if fixes:
            only_ours[log.stem] = len(fixes)
    assert len(logs) == 33
    assert (only_gpsd, only_ours) == (ONLY_GPSD, ONLY_OURS)


@pytest.mark.parametrize("name", ["mr-350p", "neo-m8n", "april6_2019", "gp-320fw-2019-04-07-coldboot"])
def test_time_is_null_until_a_date_is_known(shared, name):
    first, second, *_ = decode(shared / f"data/nmea/{name}.log")
    assert first["time"] is None
    assert second["time"]

"""`decode`, against gpsd's own fixes for the logs of 33 real receivers, and on what is no log at all."""

import csv
import json
import random
import subprocess
from datetime import datetime

import pytest
from click.testing import CliRunner

from edge_agent.cli.decode import command
from firmware_bridge import Bridge, Fix, TrustedClock, read_log
from firmware_bridge.timing.utc import ROLLOVER_S
from harness.parts.command import started
from tests.support.wire import NOON_S, epochs, only, parse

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
    agreed, only_gpsd, only_ours = 0, {}, {}
    for log in logs:
        fixes = decode(log)
        times = [fix["time"] for fix in fixes if fix["time"]]
        assert len(times) == len(set(times)), log.name
        shift_s = ROLLOVER_S if log.stem == "neo-m8n" else 0  # gpsd moves this one from 2015 to 2034
        for row in csv.DictReader(log.with_suffix(".expected.csv").read_text().splitlines()):
            if match := next((fix for fix in fixes if is_same(fix, row, shift_s)), None):
                fixes.remove(match)
                agreed += 1
            else:
                only_gpsd[log.stem] = only_gpsd.get(log.stem, 0) + 1
        if fixes:
            only_ours[log.stem] = len(fixes)
    assert (len(logs), agreed) == (33, 690)
    assert (only_gpsd, only_ours) == (ONLY_GPSD, ONLY_OURS)


@pytest.mark.parametrize("name", ["mr-350p", "neo-m8n", "april6_2019", "gp-320fw-2019-04-07-coldboot"])
def test_time_is_null_until_a_date_is_known(shared, name):
    first, second, *_ = decode(shared / f"data/nmea/{name}.log")
    assert first["time"] is None
    assert second["time"]


def test_the_trusted_clock_keeps_every_dated_fix_of_a_real_receiver(shared):
    differing = set()
    for log in (shared / "data/nmea").glob("*.log"):
        sent, trusted = (only(Fix, parse(Bridge(clock), *read_log(log))) for clock in (None, TrustedClock()))
        if not {fix for fix in sent if fix.time_s} <= set(trusted):
            differing.add(log.stem)
    assert differing == {"april6_2019"}  # it has one dated epoch, and one is never enough


@pytest.mark.parametrize("data", [b"", b"time,lat,lon\n1,2,3\n", random.Random(0).randbytes(50_000)], ids=len)
def test_what_is_no_log_gives_no_lines_and_a_warning(tmp_path, caplog, data):
    (tmp_path / "log").write_bytes(data)
    assert decode(tmp_path / "log") == []
    assert "no valid fix and no reading" in caplog.text


def test_a_reader_that_has_had_enough_ends_it_quietly(tmp_path):
    (tmp_path / "log").write_bytes(epochs(NOON_S + second for second in range(3000)))
    with started("decode", tmp_path / "log", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["type"] == "fix"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)

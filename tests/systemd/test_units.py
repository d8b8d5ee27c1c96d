import fnmatch
import re
import shutil
import subprocess

import pytest

from edge_agent.errors import InputError
from tests.support.systemd import SYSTEMD, unit_settings

UNITS = ["pivot-agent.service", "pivot-collector.service"]


def verify(folder, text, name):
    """Verifies a unit in a root that holds systemd's own units, and the program that ours name."""
    shutil.copytree("/lib/systemd/system", folder / "lib/systemd/system", symlinks=True)
    (folder / "usr").mkdir()
    (folder / "usr/lib").symlink_to("../lib")
    program = folder / "opt/pivot-agent/current/bin/pivot-agent"
    program.parent.mkdir(parents=True)
    program.touch(0o755)
    (folder / "bin").mkdir()
    (folder / "bin/sh").touch(0o755)
    (folder / "lib/systemd/system" / name).write_text(text)
    command = ["systemd-analyze", "verify", "--man=no", "--recursive-errors=no", f"--root={folder}", name]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("name", [*UNITS, "pivot-readers@.service"])
def test_systemd_finds_no_fault(tmp_path, name):
    assert verify(tmp_path, (SYSTEMD / name).read_text(), name) == (0, "")


def test_that_check_would_catch_a_misspelt_key(tmp_path):
    text = (SYSTEMD / UNITS[0]).read_text().replace("WatchdogSec", "WatchDog")
    assert "WatchDog" in verify(tmp_path, text, UNITS[0])[1]


@pytest.mark.parametrize("name", UNITS)
def test_exposure_is_at_most_2_5(name):
    command = ["systemd-analyze", "security", "--offline=true", SYSTEMD / name]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(re.search(r"Overall exposure level for \S+: (\S+)", report)[1]) <= 2.5


@pytest.mark.parametrize("name", UNITS)
def test_it_restarts_for_ever_except_on_bad_input(name):
    unit = unit_settings(SYSTEMD / name)
    assert (unit["Type"], unit["Restart"], unit["StartLimitIntervalSec"]) == (["notify"], ["always"], ["0"])
    assert unit["RestartPreventExitStatus"] == [str(InputError.exit_code)]
    assert {"WatchdogSec", "MemoryMax", "StateDirectory", "LoadCredential"} <= unit.keys()


@pytest.mark.parametrize("driver", ["ttyUSB", "ttyACM", "ttyAMA", "ttyS", "ttymxc"])
def test_the_sandbox_lets_serial_ports_through(driver):
    unit = unit_settings(SYSTEMD / UNITS[0])
    patterns = [rule.removesuffix(" rw") for rule in unit["DeviceAllow"]]
    assert any(fnmatch.fnmatch(f"char-{driver}", pattern) for pattern in patterns)
    assert unit["SupplementaryGroups"] == ["dialout"]
    assert not {"PrivateDevices", "PrivateUsers"} & unit.keys()


def test_the_sandbox_lets_gpsd_and_the_broker_be_reached():
    unit = unit_settings(SYSTEMD / UNITS[0])
    assert {"AF_UNIX", "AF_INET", "AF_INET6"} <= set(unit["RestrictAddressFamilies"][0].split())
    assert not {"PrivateNetwork", "IPAddressDeny"} & unit.keys()


def test_shellcheck_finds_no_fault():
    scripts = [
        *SYSTEMD.glob("*.sh"),
        SYSTEMD.parent / "scripts/check-install",
        SYSTEMD.parent / "harness/guest/unpack.sh",
    ]
    done = subprocess.run(["shellcheck", "--external-sources", *scripts], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

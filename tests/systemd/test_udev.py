"""Runs udev's own rule engine, with Debian's rules for gpsd and serial ports, on made-up USB devices.

It runs in a private mount namespace with an empty /dev and /run, so nothing reaches the machine.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.systemd import PRIVATE, SYSTEMD, can_unshare

pytestmark = pytest.mark.skipif(not can_unshare(), reason="this user may not make a mount namespace")

DEBIAN = Path("/lib/udev/rules.d")
SCRIPT = """
mount --bind "$1/sys" /sys && mount --bind "$1/rules" /lib/udev/rules.d &&
mount -t tmpfs none /run && mount -t tmpfs none /dev && : >/dev/null &&
SYSTEMD_DEVICE_VERIFY_SYSFS=0 udevadm test --action=add "$2"
"""
FTDI = ("0403", "6001", "ftdi_sio", "ttyUSB0")
CP2102 = ("10c4", "ea60", "cp210x", "ttyUSB0")
CH340 = ("1a86", "7523", "ch341", "ttyUSB0")
UBLOX_8 = ("1546", "01a8", "cdc_acm", "ttyACM0")
SOCKET_NAME = "/dev/pivot/socket-platform-xhci-usb-0_2_1_0"


def add_device(sys, path, subsystem, driver=None, **attributes):
    folder = sys / "devices" / path
    folder.mkdir(parents=True)
    for name, value in {"uevent": "", **attributes}.items():
        (folder / name).write_text(f"{value}\n")
    (folder / "subsystem").symlink_to(f"/sys/bus/{subsystem}")
    if driver:
        (folder / "driver").symlink_to(f"/sys/bus/{subsystem}/drivers/{driver}")
    return path


def plug_in(folder, vendor, product, driver, tty, serial=None, local_rule=""):
    """The properties that udev gives the port."""
    sys, rules = folder / "sys", folder / "rules"
    rules.mkdir()
    for source in (DEBIAN / "60-gpsd.rules", DEBIAN / "60-serial.rules", SYSTEMD / "99-pivot-agent.rules"):
        shutil.copy(source, rules)
    (rules / "70-local.rules").write_text(local_rule + "\n")
    identity = {"idVendor": vendor, "idProduct": product} | ({"serial": serial} if serial else {})
    path = add_device(sys, "platform/xhci", "platform")
    path = add_device(sys, f"{path}/usb1/1-2", "usb", "usb", uevent="DEVTYPE=usb_device", **identity)
    interface = {"uevent": "DEVTYPE=usb_interface", "bInterfaceNumber": "00", "bInterfaceClass": "ff"}
    path = add_device(sys, f"{path}/1-2:1.0", "usb", driver, **interface)
    path = add_device(sys, f"{path}/tty/{tty}", "tty", uevent=f"MAJOR=188\nMINOR=0\nDEVNAME={tty}")
    command = [*PRIVATE, "sh", "-c", SCRIPT, "-", folder, f"/sys/devices/{path}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "99-pivot-agent.rules" in done.stderr
    return dict(line.split("=", 1) for line in done.stdout.splitlines() if "=" in line)


def names(properties):
    return {link for link in properties.get("DEVLINKS", "").split() if link.startswith("/dev/pivot/")}


@pytest.mark.parametrize("adapter", [FTDI, CP2102, CH340, UBLOX_8], ids=lambda adapter: adapter[2])
def test_an_adapter_gets_stable_names_and_is_left_to_the_agent(tmp_path, adapter):
    properties = plug_in(tmp_path, *adapter, serial="A50285BI")
    assert names(properties) == {"/dev/pivot/A50285BI-00", SOCKET_NAME}
    assert properties["ID_MM_DEVICE_IGNORE"] == "1"
    assert "gpsdctl" not in properties.get("SYSTEMD_WANTS", "")


def test_an_adapter_with_no_serial_number_is_named_by_its_socket(tmp_path):
    assert names(plug_in(tmp_path, *CH340)) == {SOCKET_NAME}


@pytest.mark.parametrize("modem", [("2c7c", "0125", "option", "ttyUSB2"), ("1546", "1102", "cdc_acm", "ttyACM0")])
def test_a_cellular_modem_is_left_to_modemmanager(tmp_path, modem):
    properties = plug_in(tmp_path, *modem)
    assert not names(properties)
    assert "ID_MM_DEVICE_IGNORE" not in properties


def test_a_local_rule_can_leave_a_receiver_to_gpsd(tmp_path):
    properties = plug_in(tmp_path, *UBLOX_8, local_rule='ATTRS{idVendor}=="1546", ENV{PIVOT_AGENT}="0"')
    assert properties["SYSTEMD_WANTS"] == "gpsdctl@ttyACM0.service"


def test_a_local_rule_can_take_another_device(tmp_path):
    rule = 'ATTRS{idVendor}=="2341", ENV{PIVOT_AGENT}="1"'
    assert names(plug_in(tmp_path, "2341", "0043", "cdc_acm", "ttyACM0", local_rule=rule)) == {SOCKET_NAME}

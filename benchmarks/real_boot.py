"""Installs the checkout on an emulated arm64 board, under systemd, and ill-treats it.

FOLDER keeps the Debian image between runs. Everything that boots or loses power does so inside the guest. Making the
image takes root, and Debian's debootstrap, qemu-system-arm, qemu-utils, kmod, cpio and socat.
"""

import gzip
import itertools
import json
import random
import re
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import click

from firmware_bridge.wire.nmea import read_report
from harness.data import ROOT
from harness.guest.machine import ADAPTER, BROKER, WRONG_CLOCK, Board, debian, overlay
from harness.parts.agent import log_lines
from harness.parts.broker import Broker
from harness.parts.command import pivot_agent, wait_for
from harness.seasons.tiny import tiny_season

RELEASE = "863ac50"  # 0.1.0
PORT = f"/dev/pivot/{ADAPTER}-00"
PASSWORD = "a secret"
TOLERANCE_VWC = 2e-4  # a summary's last digit, either way
PATIENCE_S = 1200
# Each start works through the windows since the last midnight in UTC again, so the power cuts begin just after one.
SKIPPED_HOURS, FIRST_WINDOWS = 12, 36
WINDOWS_A_CUT = 12
INSTALL = "mount -r /dev/vdb /mnt && bash /mnt/wheels/systemd/install.sh --wheels /mnt/wheels"
CONFIGURE = f"cp /mnt/season/* /etc/pivot-agent && echo {PASSWORD} >/etc/pivot-agent/credentials/mqtt-password && sync"


class Bench:
    """The host's side: a simulated season, what the host makes of it, and the broker that the guest sends to."""

    def __init__(self, image, scratch, broker, days):
        self.image, self.scratch, self.broker = image, scratch, broker
        season = tiny_season(scratch / "season", days=days, port=PORT, first_run_hours=SKIPPED_HOURS + 1)
        lines = dated_lines(season)
        self._lines = [line for line in lines if line[0] >= lines[0][0] + 3600 * SKIPPED_HOURS]
        self._reader, self._sent_until_s = None, 0
        season.log.write_bytes(gzip.compress(b"".join(line for _, line in self._lines)))
        config = season.config.read_text()
        with Broker(scratch) as own, own.client("pivot/+/summary") as client:
            season.configure(f'[mqtt]\nurl = "{own.url}"')
            options = "--config", season.config, "--db", scratch / "host.db"
            pivot_agent("replay", season.log, *options)
            pivot_agent("sync", *options)
            client.settle()
            self.expected = {summary["seq"]: summary for summary in client.bodies("#")}
        season.config.write_text(f'{config}\n[mqtt]\nurl = "{BROKER}"\nusername = "pivot"\n')
        self.stick = make_stick(ROOT, scratch, season.folder)

    @contextmanager
    def listening(self):
        with self.broker.client("pivot/+/summary", login=("pivot", PASSWORD)) as self._client:
            yield

    def boot(self, disk):
        return Board(self.image, disk, self.stick, self.broker.port)

    def summaries(self):
        return self._client.bodies("#")

    def published(self):
        return max((summary["seq"] for summary in self.summaries()), default=0)

    def play(self, board, after, until):
        """To a little past the end of window number `until`. A new process hears the two before `after` again."""
        start_s, end_s = (
            datetime.fromisoformat(self.expected[max(seq, 1)]["time"]).timestamp() for seq in (after, until)
        )
        reader = board, unit(board, "MainPID")
        start_s = self._sent_until_s if reader == self._reader else start_s - 1200
        self._reader, self._sent_until_s = (
            reader,
            next(at_s for at_s, _ in self._lines if at_s >= max(end_s + 180, start_s)),
        )
        data = b"".join(line for at_s, line in self._lines if start_s < at_s <= self._sent_until_s)

        def send():
            with suppress(OSError):  # the power was cut
                board.wire.sendall(data)

        threading.Thread(target=send, daemon=True).start()

    def play_through(self, board, windows):
        """Plays that many more windows, and waits for their summaries."""
        stored = stored_windows(board)
        self.play(board, stored, stored + windows)
        self.until_published(stored + windows)

    def until_published(self, seq):
        wait_for(lambda: self.published() >= seq, PATIENCE_S)

    def check_season(self):
        summaries = self.summaries()
        assert {summary["seq"] for summary in summaries} == set(range(1, self.published() + 1)), "a window is missing"
        assert len({summary["stream"] for summary in summaries}) == 1, "the season started again"
        assert all(each["time"] == self.expected[each["seq"]]["time"] for each in summaries), "a time is wrong"

    def check_agreement(self):
        """Gives the most by which any summary's water content differs from the host's."""
        self.check_season()
        figures = itertools.product(self.summaries(), ("vwc_0_20", "vwc_0_60"), ("mean", "spread", "sd"))
        difference = max(abs(each[at][key] - self.expected[each["seq"]][at][key]) for each, at, key in figures)
        assert difference <= TOLERANCE_VWC, f"the estimates differ by {difference}"
        return difference


def dated_lines(season):
    """Each line of the log, with the time of the last RMC."""
    lines, time_s = [], 0
    for line in log_lines(season):
        with suppress(ValueError):
            if line[3:6] == b"RMC" and (rmc := read_report(line.decode().partition("*")[0])) and rmc.day_s:
                time_s = rmc.day_s + rmc.time_of_day_s
        lines += [(time_s, line)] if time_s else []
    return lines


def make_stick(checkout, scratch, season=None):
    """A disk with what a technician would carry: the wheel folder, and the pivot's files."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    subprocess.run([checkout / "systemd/wheels.sh", folder / "wheels"], check=True, stdout=subprocess.DEVNULL)
    if season:
        shutil.copytree(season, folder / "season")
    stick = folder.with_suffix(".img")
    subprocess.run(["mke2fs", "-qt", "ext4", "-d", folder, stick, "500M"], check=True, stdout=subprocess.DEVNULL)
    return stick


def unit(board, name):
    return board.run(f"systemctl show --value --property {name} pivot-agent")


def until_status(board, pattern):
    """Waits inside the guest, where a look is dear, for the line that `systemctl status` shows."""
    look = "systemctl show --value --property StatusText pivot-agent"
    wait = f"until {look} | grep -E '{pattern}'; do sleep 5; done"
    return board.run(f'timeout {PATIENCE_S} sh -c "{wait}" || ! journalctl -n 40 -u pivot-agent')


def stored_windows(board):
    """Once the service is up and has its port."""
    board.run(f'timeout {PATIENCE_S} sh -c "until [ -e {PORT} ]; do sleep 1; done"')
    count = int(until_status(board, "^[0-9]+ windows").split()[0])
    board.run(f'timeout 60 sh -c "until ls -l /proc/{unit(board, "MainPID")}/fd | grep -q ttyUSB; do sleep 1; done"')
    return count


def report(text):
    click.echo(f"{time.strftime('%H:%M:%S')} {text}")


def install(bench, disk):
    with bench.boot(disk) as board:
        board.run(INSTALL)
        board.run(CONFIGURE)
    report("installed from the wheel folder, and cut the power")


def check_service(board):
    stored_windows(board)
    pid = unit(board, "MainPID")
    process = dict(re.findall(r"(\w+):\s+(\S+)", board.run(f"cat /proc/{pid}/status")))
    assert board.run("uname -m; cat /proc/1/comm; date +%Y").split() == ["aarch64", "systemd", WRONG_CLOCK[:4]]
    assert process["Uid"] == board.run("id -u pivot-agent") != "0"
    assert (process["Seccomp"], process["NoNewPrivs"], int(process["CapEff"], 16)) == ("2", "1", 0)
    assert "Read-only" in board.run(f"! nsenter --mount --target {pid} touch /etc/pivot-agent/file")
    assert board.run("cat /sys/fs/cgroup/system.slice/pivot-agent.service/memory.max") == str(512 * 2**20)
    assert unit(board, "NRestarts") == "0", board.run("journalctl -b -u pivot-agent")
    report(f"1. the service started at boot, as its own user, in its sandbox, in the year {WRONG_CLOCK[:4]}")


def check_estimates(bench, board):
    bench.play_through(board, FIRST_WINDOWS)
    difference = bench.check_agreement()
    peak = re.search(r"VmHWM:\s+(\d+)", board.run(f"cat /proc/{unit(board, 'MainPID')}/status"))
    report(f"2. {bench.published()} summaries, within {difference:.4f} of the host's; {int(peak[1]) / 977:.0f} MB")


def check_port(board):
    other_user = "setpriv --reuid nobody --regid dialout --clear-groups"
    assert "busy" in board.run(f"! {other_user} head -c0 {PORT}")
    pid = board.run(f"sleep {PATIENCE_S} <{PORT} &>/dev/null & echo $!")
    until_status(board, f"sleep .process {pid}")
    assert f"sleep (process {pid})" in board.run("! pivot-agent doctor")
    board.run(f"kill {pid}")
    report("   another user was kept out of the port, and root's reader was named in the status and by doctor")


def check_watchdog(bench, board):
    bench.play_through(board, 1)
    frozen = unit(board, "MainPID")
    board.run(f"kill -STOP {frozen}")
    started_s = time.monotonic()
    while unit(board, "MainPID") in (frozen, "0"):
        assert time.monotonic() - started_s < PATIENCE_S, "the frozen agent was left"
        time.sleep(10)
    waited_s = time.monotonic() - started_s
    assert "Watchdog timeout" in board.run("journalctl -b -u pivot-agent")
    bench.play_through(board, 3)
    report(f"3. the watchdog replaced a frozen agent within {waited_s:.0f} s, and summaries came again")


def check_power_cuts(bench, disk, cuts, seed):
    """A summary is sent only once its window is committed. One cut in four falls while the service is starting."""
    chance, at_start = random.Random(seed), 0
    for cut in range(cuts + 1):
        published = bench.published()
        with bench.boot(disk) as board:
            if cut % 4 == 1 and cut < cuts:
                time.sleep(chance.uniform(0, 25))
                at_start += 1
                continue
            stored = stored_windows(board)
            assert stored >= published, f"{published} were sent, but {stored} are stored"
            assert unit(board, "NRestarts") == "0", board.run("journalctl -b -u pivot-agent")
            if cut < cuts:
                bench.play(board, stored, stored + WINDOWS_A_CUT)
                bench.until_published(stored + 1)
                time.sleep(chance.uniform(0, 1))
                report(f"   cut {cut + 1}: {stored} windows were kept, and {bench.published()} have now been sent")
                continue
            bench.play_through(board, 3)
            problems = json.loads(board.run("pivot-agent status --json 2>/dev/null"))["problems"]
            assert not [problem for problem in problems if re.search("corrupt|damage", problem)], problems
    difference = bench.check_agreement()
    report(
        f"4. {cuts} power cuts, {at_start} of them during the start, lost none of {bench.published()} windows, "
        f"which are within {difference:.4f} of the host's"
    )


def released_disk(bench, base):
    """Debian with the last release installed. It is made once, and kept."""
    disk = bench.image / f"{RELEASE}.qcow2"
    if not disk.exists():
        (source := bench.scratch / "release").mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        installer = source / "systemd/install.sh"  # compiling all of SciPy would take a quarter of an hour
        installer.write_text(installer.read_text().replace("--no-cache-dir", "--no-cache-dir --no-compile"))
        draft = overlay(base, bench.image / "draft.qcow2")
        with Board(bench.image, draft, make_stick(source, bench.scratch), bench.broker.port) as board:
            board.run(f"{INSTALL} && sync")
        draft.rename(disk)
    return disk


def check_upgrade(bench, disk):
    with bench.boot(disk) as board:
        board.run(f"mount -r /dev/vdb /mnt && {CONFIGURE} && umount /mnt && systemctl restart pivot-agent")
        bench.play_through(board, 18)
        old = board.run("realpath /opt/pivot-agent/current")
        board.run(f"{INSTALL} || ! journalctl -n 40 -u pivot-agent")
        before = max(bench.summaries(), key=lambda summary: summary["seq"])  # the new release has heard no GPS yet
    with bench.boot(disk) as board:  # the power was cut as the installer ended
        assert board.run("realpath /opt/pivot-agent/current") != old
        bench.play_through(board, 6)
    bench.check_season()
    after = next(summary for summary in bench.summaries() if summary["seq"] == before["seq"] + 1)
    step = abs(after["vwc_0_60"]["mean"] - before["vwc_0_60"]["mean"])
    assert step < 0.005, step
    report(f"5. the upgrade carried on from window {before['seq']} to {bench.published()}, with a step of {step:.4f}")


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, resolve_path=True, path_type=Path))
@click.option("--mirror", metavar="URL", help="Debian's mirror.  [default: the first that apt uses]")
@click.option("--cuts", type=click.IntRange(0, 100), default=20, show_default=True, help="How often to cut the power.")
@click.option("--only", type=click.Choice(["install", "upgrade"]), help="Steps 1 to 4, or step 5.")
@click.option("--seed", type=int, default=0, show_default=True, help="Of the cuts' moments.")
def main(folder, mirror, cuts, only, seed):
    shutil.rmtree(scratch := folder / "last-run", ignore_errors=True)  # it is left behind, to look into
    scratch.mkdir(parents=True)
    base = debian(folder, mirror)
    report("the image is ready")
    with Broker(scratch, users={"pivot": PASSWORD}) as broker:
        bench = Bench(folder, scratch, broker, days=3 + cuts * WINDOWS_A_CUT // 144)
        if only != "upgrade":
            with bench.listening():
                install(bench, disk := overlay(base, scratch / "installed.qcow2"))
                with bench.boot(disk) as board:
                    check_service(board)
                    check_estimates(bench, board)
                    check_port(board)
                    check_watchdog(bench, board)
                check_power_cuts(bench, disk, cuts, seed)
        if only != "install":
            with bench.listening():
                check_upgrade(bench, overlay(released_disk(bench, base), scratch / "upgraded.qcow2"))


if __name__ == "__main__":
    main()

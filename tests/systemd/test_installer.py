"""The installer and the launcher under a scratch root, with real environments, pip, sysusers and `systemctl --root`.

To take seconds, the wheel is a small stand-in for pivot-agent. scripts/check-install installs the real one.
"""

import ensurepip
import functools
import json
import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

from tests.support.systemd import SYSTEMD

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as the service's user")

STAND_IN = """
import json, os, sys
def main():
    seen = {{name: os.environ.get(name) for name in ("CACHE_DIRECTORY", "CREDENTIALS_DIRECTORY", "STATE_DIRECTORY")}}
    seen |= {{"version": "{version}", "args": sys.argv[1:], "uid": os.getuid(), "groups": os.getgroups()}}
    print(json.dumps(seen))
"""
LOADER = """
from edge_agent.errors import InputError
def load_config(path):
    if {refused!r} in path.read_text():
        raise InputError(f"{{path}}: unknown key")
"""
# Stands in for a booted systemd. Release 3 migrates the database and then fails to start. Release 4 starts, then dies.
SYSTEMCTL = """#!/bin/sh
case $1 in --root=*) exec /bin/systemctl "$@" ;; esac
echo "$*" >>{root}/systemctl.log
case $1:$(ls {root}/opt/pivot-agent/current/lib/*/site-packages) in
start:*pivot_agent-3.*)
    echo migrated | tee {root}/var/lib/pivot-agent/pivot.db >{root}/var/lib/pivot-agent/pivot.db-wal
    exit 1 ;;
show:*pivot_agent-4.*) echo 1 ;;
show:*) echo 0 ;;
esac
"""


@functools.cache
def pip_wheel():
    homes = [Path(ensurepip.__file__).with_name("_bundled"), Path("/usr/share/python-wheels")]
    return next(wheel for home in homes for wheel in home.glob("pip-*.whl"))


@functools.cache
def unpacked_pip():
    """Python runs a folder as it does a zip, but keeps the bytecode, which saves most of an install's time."""
    folder = tempfile.TemporaryDirectory()
    shutil.unpack_archive(pip_wheel(), folder.name, "zip")
    return folder


class Board:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "root"
        self.config, self.db = self.root / "etc/pivot-agent/pivot.toml", self.root / "var/lib/pivot-agent/pivot.db"
        (folder / "bin").mkdir()

    def replace_program(self, name, script):
        (self.folder / "bin" / name).write_text(script)
        (self.folder / "bin" / name).chmod(0o755)

    def boot(self):
        self.replace_program("systemctl", SYSTEMCTL.format(root=self.root))
        for name in ("udevadm", "sleep"):
            self.replace_program(name, "#!/bin/sh\n")
        (self.root / "run/systemd/system").mkdir(parents=True)
        (self.root / "sys/fs/cgroup").mkdir(parents=True)
        (self.root / "sys/fs/cgroup/cgroup.controllers").write_text("cpuset cpu io pids")  # as on a Raspberry Pi

    def wheels(self, version, fault="pass", refused="misspelt", zipped_pip=False):
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / pip_wheel().name).symlink_to(pip_wheel() if zipped_pip else unpacked_pip().name)
        info = f"pivot_agent-{version}.dist-info"
        with zipfile.ZipFile(folder / f"pivot_agent-{version}-py3-none-any.whl", "w") as wheel:
            wheel.writestr("edge_agent/__init__.py", STAND_IN.format(version=version))
            wheel.writestr("edge_agent/solver.py", fault)
            wheel.writestr("edge_agent/config.py", LOADER.format(refused=refused))
            wheel.writestr("edge_agent/errors.py", "class InputError(Exception): pass")
            wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: pivot-agent\nVersion: {version}\n")
            wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{info}/entry_points.txt", "[console_scripts]\npivot-agent = edge_agent:main\n")
            wheel.writestr(f"{info}/RECORD", "")
        return "--wheels", folder

    def install(self, *args, expect=0):
        done = subprocess.run(
            [SYSTEMD / "install.sh", "--root", self.root, *args],
            env=os.environ | {"PATH": f"{self.folder}/bin:{os.environ['PATH']}", "PYTHONDONTWRITEBYTECODE": ""},
            capture_output=True,
            text=True,
        )
        assert done.returncode == expect, done.stderr
        return done.stderr

    def launch(self, *args, **options):
        return json.loads(subprocess.check_output([self.root / "usr/local/bin/pivot-agent", *args], **options))

    def uid(self, name):
        (entry,) = (line for line in (self.root / "etc/passwd").read_text().splitlines() if line.startswith(f"{name}:"))
        return int(entry.split(":")[2])

    def files(self):
        """Everything outside the program's own environment."""
        paths = (path for top in ("etc", "usr", "var") for path in (self.root / top).rglob("*") if not path.is_dir())
        return {str(path.relative_to(self.root)): path.is_symlink() or path.read_bytes() for path in paths}

    def releases(self):
        return list((self.root / "opt/pivot-agent/releases").iterdir())


def scratch_board():
    with tempfile.TemporaryDirectory() as folder:  # not tmp_path, which the service's user may not enter
        Path(folder).chmod(0o755)
        yield Board(Path(folder))


def installed_board():
    for board in scratch_board():
        (board.folder / "mine.toml").write_text("old_key = 1")
        board.install(*board.wheels("1"), "--config", board.folder / "mine.toml")
        board.db.write_text("a season")
        yield board


bare = pytest.fixture(scratch_board, name="bare")
board = pytest.fixture(installed_board, name="board")
unchanged_board = pytest.fixture(installed_board, name="unchanged_board", scope="module")


def test_a_first_install(unchanged_board):
    files = unchanged_board.files()
    assert files["etc/systemd/system/pivot-agent.service"] == (SYSTEMD / "pivot-agent.service").read_bytes()
    assert files["etc/udev/rules.d/99-pivot-agent.rules"] == (SYSTEMD / "99-pivot-agent.rules").read_bytes()
    assert files["etc/pivot-agent/pivot.toml"] == b"old_key = 1"
    assert "etc/systemd/system/multi-user.target.wants/pivot-agent.service" in files
    assert 0 < unchanged_board.uid("pivot-agent") < 1000
    assert (unchanged_board.root / "etc/pivot-agent/credentials/mqtt-password").stat().st_mode & 0o777 == 0o640


def test_an_upgrade_keeps_every_setting_and_restarts_the_service(board):
    (board.root / "etc/pivot-agent/credentials/mqtt-password").write_text("secret")
    before = board.files()
    board.boot()
    # As a first install leaves it, if the power fails at its last step.
    (board.root / "etc/systemd/system/multi-user.target.wants/pivot-agent.service").unlink()
    assert "cgroup_enable=memory" in board.install(*board.wheels("2"))
    assert board.files().keys() == before.keys()
    assert board.launch("--version")["version"] == "2"
    assert len(board.releases()) == 1
    changed = {name for name, content in board.files().items() if before.get(name) != content}
    assert changed == {"etc/pivot-agent/pivot.example.toml"}
    calls = [call for call in (board.root / "systemctl.log").read_text().splitlines() if not call.startswith("is-")]
    assert calls[:3] == ["stop pivot-agent", "daemon-reload", "start pivot-agent"]
    if os.geteuid() == 0:  # root made the database
        assert board.db.stat().st_uid == board.uid("pivot-agent")


def test_an_upgrade_that_fails_at_any_stage_leaves_the_old_install_working(board):
    board.boot()
    broken = board.wheels("2")
    next(broken[1].glob("pivot_agent*")).write_text("cut short")
    for wheels, cause in [
        (broken, "pip failed"),
        (board.wheels("2", fault="import missing_library"), "does not run"),
        (board.wheels("2", refused="old_key"), "refuses the configuration"),
        (board.wheels("3"), "did not run"),
        (board.wheels("4"), "did not run"),
    ]:
        assert cause in board.install(*wheels, expect=1)
        assert board.launch("--version")["version"] == "1"
        assert len(board.releases()) == 1
    assert {path.name: path.read_text() for path in board.db.parent.iterdir()} == {"pivot.db": "a season"}
    assert (board.root / "systemctl.log").read_text().endswith("daemon-reload\nstart pivot-agent\n")


def test_the_collector_installs_alone_and_uninstalling_keeps_settings_and_data(bare):
    bare.install(*bare.wheels("1", zipped_pip=True), "--role", "collector")
    assert "etc/systemd/system/multi-user.target.wants/pivot-collector.service" in bare.files()
    assert not [name for name in bare.files() if "udev" in name or "pivot-agent.service" in name]
    assert "pivot-agent init" in bare.install(*bare.wheels("1"), "--role", "agent")
    (bare.root / "var/lib/pivot-collector/farm.db").write_text("every pivot")
    bare.db.write_text("a season")
    subprocess.run(
        [bare.root / "opt/pivot-agent/current/systemd/install.sh", "--uninstall", "--root", bare.root], check=True
    )
    bare.install("--uninstall")
    assert not (bare.root / "opt/pivot-agent").exists()
    assert {name for name in bare.files() if "pivot" in name} == {
        "etc/pivot-agent/credentials/mqtt-password",
        "etc/pivot-agent/pivot.example.toml",
        "etc/pivot-collector/collector.env",
        "etc/pivot-collector/credentials/mqtt-password",
        "var/lib/pivot-agent/pivot.db",
        "var/lib/pivot-collector/farm.db",
    }


def test_a_32_bit_system_is_refused_before_anything_is_written(bare):
    bare.replace_program("getconf", "#!/bin/sh\necho 32\n")
    assert "Install the 64-bit edition" in bare.install(expect=2)
    assert not bare.root.exists()


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["--role", "pump"], "agent or collector"),
        (["--wheels", "/nowhere"], "no wheel"),
        (["--config"], "needs a value"),
        (["--purge"], "unknown argument"),
    ],
)
def test_bad_arguments(bare, args, cause):
    assert cause in bare.install(*args, expect=2)


def test_a_configuration_is_never_overwritten(unchanged_board):
    other = unchanged_board.folder / "other.toml"
    other.write_text("new_key = 1")
    assert "never overwritten" in unchanged_board.install(*unchanged_board.wheels("1"), "--config", other, expect=2)


@as_root
@pytest.mark.parametrize("command", ["status", "doctor", "sync"])
def test_under_sudo_the_technicians_commands_run_as_the_service(unchanged_board, command):
    board = unchanged_board
    seen = board.launch(command)
    assert seen["args"] == [command, "--config", str(board.config), "--db", str(board.db)]
    assert seen["uid"] == board.uid("pivot-agent") == board.db.parent.stat().st_uid
    assert len(seen["groups"]) == 1 and 0 not in seen["groups"]
    assert seen["STATE_DIRECTORY"] == str(board.db.parent)
    assert seen["CACHE_DIRECTORY"] == f"{board.root}/var/cache/pivot-agent"
    assert seen["CREDENTIALS_DIRECTORY"] == f"{board.root}/etc/pivot-agent/credentials"


@as_root
def test_it_is_the_files_that_decide_the_user(unchanged_board):
    board = unchanged_board
    inside = board.launch("replay", "log", "--config=/c.toml", "--db=pivot.db", cwd=board.db.parent)
    assert inside["uid"] == board.uid("pivot-agent")
    assert board.launch("play", "log", "--link", f"A={board.db.parent}/gps")["uid"] == board.uid("pivot-agent")
    outside = board.launch("status", "--config", "mine.toml", "--db", "mine.db", cwd=board.folder)
    assert (outside["uid"], outside["args"]) == (0, ["status", "--config", "mine.toml", "--db", "mine.db"])
    assert board.launch("calibrate", "--probes", "mine.csv")["uid"] == 0  # it only reads, perhaps from a home folder
    report = board.launch("report", "-o", "page.html")
    assert (report["uid"], report["args"]) == (0, ["report", "--db", str(board.db), "-o", "page.html"])

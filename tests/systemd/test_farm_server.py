"""farm-server.sh under a scratch root. The wheel is the installer tests' stand-in, which prints what it was asked."""

import json
import os
import re
import ssl
import subprocess
import zipfile
from pathlib import Path

import pytest

from tests.support.systemd import SYSTEMD, unit_settings
from tests.systemd.test_installer import scratch_board
from tests.systemd.test_units import verify

server = pytest.fixture(scratch_board, name="server")
UNIT = SYSTEMD / "pivot-page.service"


def set_up(server, *args, password="a long password\n", expect=0):
    command = [SYSTEMD / "farm-server.sh", "--root", server.root, *args]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, input=password, env=environment, capture_output=True, text=True)
    assert done.returncode == expect, done.stderr
    return done


def test_it_installs_the_collector_the_page_a_certificate_and_a_user(server):
    _, wheels = server.wheels("1")
    with zipfile.ZipFile(next(wheels.glob("pivot_agent-*")), "a") as wheel:
        wheel.writestr("edge_agent/config/__init__.py", "")
        wheel.writestr("edge_agent/config/alerts.py", "TEMPLATE = '# Who is told'")
    done = set_up(server, "--wheels", wheels, "--user", "ann", "--broker", "mqtts://farm:8883", "--name", "10.0.0.5")
    files, etc = server.files(), server.root / "etc/pivot-collector"
    for name in ("pivot-collector", "pivot-page"):
        assert f"etc/systemd/system/multi-user.target.wants/{name}.service" in files
    assert unit_settings(etc / "collector.env") == {
        "PIVOT_AGENT_BROKER": ["mqtts://farm:8883"],
        "PIVOT_ALERTS": ["/etc/pivot-collector/alerts.toml"],
    }
    assert files["etc/pivot-collector/alerts.toml"] == b"# Who is told\n"
    asked = json.loads(done.stdout)
    assert asked["args"] == ["user", "add", "--db", f"{server.root}/var/lib/pivot-collector/farm.db", "--", "ann"]
    assert os.geteuid() or asked["uid"] == server.uid("pivot-collector")

    (options,) = unit_settings(etc / "page.env")["PAGE_OPTIONS"]
    cert, key = (server.root / path for path in re.findall(r"--tls-\w+ /(\S+)", options))
    ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key)
    assert (key.stat().st_mode & 0o777, key.stat().st_gid) == (0o640, etc.stat().st_gid)


def test_on_a_pivot_the_page_runs_beside_the_agent_with_no_collector(server):
    asked = json.loads(set_up(server, *server.wheels("1"), "--on-pivot", "--user", "ann").stdout)
    drop_in = unit_settings(server.root / "etc/systemd/system/pivot-page.service.d/on-pivot.conf")
    assert f"PAGE_DB=/{Path(asked['args'][3]).relative_to(server.root)}" in drop_in["Environment"]
    assert "/etc/pivot-agent/page.crt" in (server.root / drop_in["EnvironmentFile"][-1][1:]).read_text()
    assert not [name for name in server.files() if "collector" in name]


@pytest.mark.parametrize(
    ("args", "password"), [([], ""), (["--user", "ann"], "short\n"), (["--user", "ann", "--broker", "farm"], "")]
)
def test_a_mistake_installs_nothing(server, args, password):
    set_up(server, *args, password=password, expect=2)
    assert not server.root.exists()


def test_the_pages_unit_is_sound_and_confined(tmp_path):
    assert verify(tmp_path, UNIT.read_text(), UNIT.name) == (0, "")
    report = subprocess.check_output(["systemd-analyze", "security", "--offline=true", UNIT], text=True)
    assert float(re.search(r"Overall exposure level for \S+: (\S+)", report)[1]) <= 2

import json
import re
import subprocess

import pytest

from edge_agent.board.uplink.check import broker_lacks
from edge_agent.config.link import Address
from edge_agent.errors import InputError
from harness.data import ROOT
from harness.parts.broker import Broker, Certificates
from harness.parts.command import pivot_agent
from harness.parts.fleet import Board, Farm, run_until, summary

SECRET = "hunter2-s3cret"


def outcome(folder, **mqtt):
    """None if a message gets through, or else why not."""
    with Board(folder, **mqtt) as board:
        board.add_windows(30, maps=True)
        return None if board.start().uplink.flush(60) else board.uplink.state()["detail"]


def lacks(board):
    return " ".join(lack.text for lack in broker_lacks(board.config))


def test_tls_verifies_the_authority_and_the_name(tmp_path, keep, certificates):
    broker = keep(Broker(tmp_path, tls=certificates))
    assert outcome(tmp_path, url=broker.url, ca_file=certificates.ca) is None
    assert "not trusted" in outcome(tmp_path, url=broker.url)
    assert "not trusted" in outcome(tmp_path, url=broker.url, ca_file=Certificates(tmp_path / "other").ca)
    assert "mismatch" in outcome(tmp_path, url=f"mqtts://127.0.0.1:{broker.port}", ca_file=certificates.ca)
    assert "mqtts://" in outcome(tmp_path, url=f"mqtt://127.0.0.1:{broker.port}")


def test_tls_to_a_plain_port_names_the_cause(tmp_path, broker):
    assert "TLS port" in outcome(tmp_path, url=f"mqtts://127.0.0.1:{broker.port}")


def test_client_certificates(tmp_path, keep, certificates):
    broker = keep(Broker(tmp_path, tls=certificates, settings=["require_certificate true"]))
    trust = {"url": broker.url, "ca_file": certificates.ca}
    assert outcome(tmp_path, **trust, cert_file=certificates.client_cert, key_file=certificates.client_key) is None
    assert "client certificate" in outcome(tmp_path, **trust)


def test_a_key_with_a_passphrase_is_refused_rather_than_asked_for(tmp_path, certificates):
    locked = tmp_path / "locked.key"
    command = ["openssl", "pkey", "-in", certificates.client_key, "-aes128", "-passout", "pass:word", "-out", locked]
    subprocess.run(command, check=True)
    with pytest.raises(InputError, match="passphrase"):
        outcome(tmp_path, url="mqtts://localhost:1", cert_file=certificates.client_cert, key_file=locked)


@pytest.mark.parametrize(
    ("mqtt", "cause"),
    [
        ({"url": "mqtts://localhost:1", "ca_file": "nowhere"}, "nowhere: No such file"),
        ({"url": "mqtts://localhost:1", "ca_file": "pivot.toml"}, "not a certificate"),
        ({"url": "mqtts://localhost:1", "key_file": "key"}, "without its certificate"),
        ({"url": "mqtt://localhost:1", "ca_file": "ca"}, "not encrypted"),
        ({"url": "mqtt://localhost:1", "password_file": "password"}, "without a user name"),
        ({"url": "mqtt://localhost:1", "username": "u", "password_file": "pivot.toml"}, "on one line"),
        ({"url": "mqtt://localhost:1", "username": "u", "password_file": SECRET}, "cannot be read"),
        ({"url": "mqtt://localhost:1", "password": SECRET}, "Did you mean password_file"),
        ({"url": f"mqtt://user:{SECRET}"}, "mqtt.url: should look like"),
        ({"url": f"http://user:{SECRET}@localhost"}, "mqtt.url: should look like"),
        ({"url": f"mqtt://localhost?password={SECRET}"}, "mqtt.url: should look like"),
        ({"url": f"mqtt://user:{SECRET}@localhost:99999"}, "from 1 to 65535"),
    ],
)
def test_bad_settings_are_named_and_secrets_are_not(tmp_path, mqtt, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        outcome(tmp_path, **mqtt)
    assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "parts"),
    [
        ("mqtt://farm", ("farm", 1883, False, None, None)),
        (" MQTTS://farm.example/ ", ("farm.example", 8883, True, None, None)),
        ("mqtt://[::1]:1884", ("::1", 1884, False, None, None)),
        ("mqtt://me:a/b#c@d%21@farm:1", ("farm", 1, False, "me", "a/b#c@d!")),
    ],
)
def test_urls(url, parts):
    assert Address.parse(url) == Address(*parts)


def test_the_password_comes_from_a_file_a_credential_or_the_url(tmp_path, keep, monkeypatch):
    broker = keep(Broker(tmp_path, users={"north": SECRET}))
    login, file = {"url": broker.url, "username": "north"}, tmp_path / "mqtt-password"
    assert "Not authorized" in outcome(tmp_path, **login)
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        file.write_bytes(f"{SECRET}\r\n".encode(encoding))
        assert outcome(tmp_path, **login, password_file=file) is None
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert outcome(tmp_path, **login) is None
    file.write_text("\n")
    assert outcome(tmp_path, url=f"mqtt://north:{SECRET}@127.0.0.1:{broker.port}") is None


def test_a_password_in_the_url_reaches_no_log_status_or_database(tmp_path, keep, caplog):
    caplog.set_level("DEBUG")
    broker = keep(Broker(tmp_path, users={"north": "another"}))
    board = keep(Board(tmp_path / "board", url=f"mqtt://north:{SECRET}@127.0.0.1:{broker.port}"))
    board.add_windows(1)
    run_until(lambda: board.state == "offline", board.start())
    shown = [caplog.text, json.dumps(board.uplink.state()), repr(board.config), lacks(board)]
    board.release()
    shown += [pivot_agent(*board.command("sync"), expect=1).stderr, board.db_path.read_text("latin-1")]
    assert all("Not authorized" in shown[place] for place in (0, 1, 3, 4))
    assert SECRET not in "".join(shown)


def documented(heading):
    return re.search(f"```\\w+\n(# {heading}\n.*?)```", (ROOT / "docs/installer/broker.md").read_text(), re.S)[1]


def test_the_documented_certificates_and_configuration_work(tmp_path, keep):
    commands = documented("certificates").replace("farm.example.com", "localhost")
    subprocess.run(["sh", "-ec", commands], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "acl").write_text(documented("/etc/mosquitto/acl"))
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "passwords", "north", SECRET], check=True)
    text = re.sub("/etc/mosquitto(/certs)?", str(tmp_path), documented("/etc/mosquitto/conf.d/pivots.conf"))
    broker = keep(Broker(tmp_path, settings=text.replace("listener 8883", "").splitlines()))
    url = f"mqtts://north:{SECRET}@localhost:{broker.port}"
    assert outcome(tmp_path, url=url, ca_file=tmp_path / "ca.crt") is None
    assert "not trusted" in outcome(tmp_path, url=url)


def test_the_documented_acl_keeps_each_pivot_to_itself(tmp_path, keep):
    acl = documented("/etc/mosquitto/acl")
    broker = keep(Broker(tmp_path, acl=acl, users=dict.fromkeys(("north", "south", "farm"), SECRET)))
    url = f"mqtt://{{}}:{SECRET}@127.0.0.1:{broker.port}".format
    south = keep(broker.client("#", login=("south", SECRET)))
    board = keep(Board(tmp_path, url=url("north"), home_assistant=True))
    board.add_windows(20, maps=True)
    board.add_alert(1)
    assert board.start().uplink.flush(60)
    assert not lacks(board)

    farm = keep(Farm(tmp_path / "farm.db", url=url("farm")))
    run_until(lambda: len(farm.seqs()) == 20 and farm.seqs("map") and farm.seqs("alert"), board, farm)
    office = keep(broker.client(login=("farm", SECRET)))
    assert office.publish("pivot/north/input/1", "{}")
    run_until(lambda: farm.query("SELECT answer FROM inputs WHERE answer NOT NULL"), board, farm)
    assert len(broker.retained("homeassistant/#", login=("farm", SECRET))) == 13

    assert office.publish("pivot/north/alert", "{}")
    assert office.publish("pivot/north/resend/inputs", "{}")
    assert not office.publish("pivot/north/summary", summary("north", 99))
    for topic in ("summary", "status", "alert", "input/2", f"resend/{board.stream}"):
        assert not south.publish(f"pivot/north/{topic}", summary("north", 99))
    assert south.messages == []
    board.configure(url=url("south"))
    assert "Check its ACL" in lacks(board)

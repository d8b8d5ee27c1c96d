import tomllib

import pytest

from edge_agent.config.link import Mqtt
from edge_agent.errors import AgentError
from edge_agent.farm import dispatch
from harness.parts.broker import Broker
from tests.support.inline import inline


def add(broker, pivot, *options, expect=0):
    passwords = broker.folder / "passwords"
    return inline("add-pivot", pivot, "--url", broker.url, "--passwords", passwords, *options, expect=expect)


@pytest.mark.parametrize("pivot", ["north", 'Müller\'s "40" #2/@'])
def test_the_printed_section_opens_a_real_broker_until_it_is_replaced(tmp_path, pivot):
    broker = Broker(tmp_path, users={"farm": "kept"})
    passwords = broker.folder / "passwords"
    passwords.chmod(0o640)
    farm_line = passwords.read_text()
    old = Mqtt(**tomllib.loads(add(broker, pivot).stdout)["mqtt"])
    assert "--replace" in add(broker, pivot, expect=2).stderr
    new = Mqtt(**tomllib.loads(add(broker, pivot, "--replace").stdout)["mqtt"])
    assert passwords.read_text().startswith(farm_line) and new.address.password not in passwords.read_text()
    assert passwords.stat().st_mode & 0o777 == 0o640
    with broker:
        assert dispatch.send(new, pivot, "weather", {}, None, 0).result == "waiting"
        with pytest.raises(AgentError, match="password"):
            dispatch.send(old, pivot, "weather", {}, None, 0)


@pytest.mark.parametrize("pivot", ["", "a:b", "a\nb", " a", "x" * 65])
def test_an_id_that_mosquitto_cannot_hold_changes_nothing(tmp_path, pivot):
    inline("add-pivot", pivot, "--passwords", tmp_path / "passwords", expect=2)
    assert list(tmp_path.iterdir()) == []

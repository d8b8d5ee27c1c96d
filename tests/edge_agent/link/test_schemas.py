"""The published schemas, against what the real commands put on a real broker."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest
from jinja2 import Environment, StrictUndefined
from jsonschema import Draft202012Validator

from edge_agent.bench.simulation.scenario import Stall
from edge_agent.board.uplink import discovery
from edge_agent.link.payloads.schemas import schemas
from harness.parts.broker import Broker
from harness.parts.command import started, wait_for
from harness.parts.fleet import query, summary
from harness.seasons.tiny import tiny_season
from tests.support.inline import inline

SCHEMAS = schemas()


def closed(schema):
    """The published schemas leave room for new keys. Here, a key that they do not describe is a fault."""
    if not isinstance(schema, dict):
        return schema
    is_record = "properties" in schema and "required" in schema
    return {key: closed(value) for key, value in schema.items()} | (
        {"additionalProperties": False} if is_record else {}
    )


@pytest.fixture(scope="module")
def traffic(tmp_path_factory):
    """Six hours replayed before the collector starts; then the service, an input, and a power cut."""
    folder = tmp_path_factory.mktemp("traffic")
    season, farm_db = tiny_season(folder, days=0.25, stalls=(Stall(1, 0.3, 2),)), folder / "farm.db"
    season.config.write_text(season.config.read_text().replace("/dev/ttyUSB0", str(folder / "absent")))
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        listener = stack.enter_context(broker.client("pivot/#"))
        season.configure(f'[mqtt]\nurl = "{broker.url}"')
        options = ("--config", season.config, "--db", folder / "pivot.db")
        inline("replay", season.log, *options)
        stack.enter_context(started("collect", "--broker", broker.url, "--db", farm_db))
        with started("run", *options):
            wait_for(lambda: listener.bodies("pivot/tiny/status")[-1]["online"])
            inline("send", "weather", folder / "weather.csv", "--config", season.config, "--wait", 90)
            wait_for(lambda: listener.bodies("pivot/tiny/resend/+"))
            sent = query(folder / "pivot.db", "SELECT kind, seq, payload FROM messages ORDER BY 1, 2")
            wait_for(lambda: query(farm_db, "SELECT kind, seq, payload FROM messages ORDER BY 1, 2") == sent)
        wait_for(lambda: "seq" not in listener.bodies("pivot/tiny/status")[-1])
    return [message for message in listener.messages if message.payload]


def test_every_message_fits_its_schema_and_every_schema_is_used(traffic):
    validators = {}
    for kind, schema in SCHEMAS.items():
        Draft202012Validator.check_schema(schema)
        validators[kind] = Draft202012Validator(closed(schema))
    for topic, payload in {(message.topic, message.payload) for message in traffic}:
        validators[topic.split("/")[2]].validate(json.loads(payload))
    assert {message.topic.split("/")[2] for message in traffic} == set(SCHEMAS)

    last = [message.body for message in traffic if message.topic == "pivot/tiny/summary"][-1]
    sensors = [json.loads(each.payload) for each in discovery.announcements("tiny")]
    sensors = [sensor for sensor in sensors if sensor["state_topic"] == "pivot/tiny/summary"]
    template = Environment(undefined=StrictUndefined).from_string
    states = {sensor["name"]: template(sensor["value_template"]).render(value_json=last) for sensor in sensors}
    assert float(states["Moisture, root zone"]) == pytest.approx(100 * last["root_zone"]["mean"], abs=0.051)
    assert float(states["Available water used"]) == pytest.approx(100 * last["advice"]["depletion_share"])
    assert states["Water by"] == str(last["advice"]["water_by"])


def test_the_schemas_can_be_written_as_files(tmp_path):
    subprocess.run([sys.executable, "-m", "edge_agent.link.payloads.schemas", tmp_path / "new"], check=True)
    assert {path.stem: json.loads(path.read_bytes()) for path in (tmp_path / "new").iterdir()} == SCHEMAS


def test_the_schema_takes_a_bare_summary_and_refuses_a_wrong_one():
    validator = Draft202012Validator(SCHEMAS["summary"])
    validator.validate(summary("north", 1))
    for change in ({"seq": "1"}, {"vwc_0_20": {"mean": 31}}, {"vwc_0_60": {}}, {"schema": 2}):
        assert not validator.is_valid(summary("north", 1) | change)

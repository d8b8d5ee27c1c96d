"""Home Assistant's MQTT discovery: one retained message for each sensor, which reads its value from the summary."""

import hashlib
import json
import re

from edge_agent.link.session import Publication
from edge_agent.link.topics import Topic


def _value(expression: str, **more: str) -> dict[str, str]:
    return {"value_template": f"{{{{ {expression} }}}}", **more}


def _percent(path: str) -> dict[str, str]:
    expression = f"(value_json.{path} * 100) | round(1) if value_json.{path} is number else None"
    return _value(expression, unit_of_measurement="%", state_class="measurement")


_MM = {"unit_of_measurement": "mm", "state_class": "measurement"}
SENSORS = {
    "vwc_0_20": {"name": "Moisture, top 20 cm", "device_class": "moisture", **_percent("vwc_0_20.mean")},
    "root_zone": {"name": "Moisture, root zone", "device_class": "moisture", **_percent("root_zone.mean")},
    "depletion": {"name": "Available water used", **_percent("advice.depletion_share")},
    "water_by": {"name": "Water by", **_value("value_json.advice.water_by", device_class="timestamp")},
    "depth": {"name": "Depth to apply", **_value("value_json.advice.depth_mm", **_MM)},
    "time": {"name": "Last summary", **_value("value_json.time", device_class="timestamp")},
}


def announcements(pivot: str) -> list[Publication]:
    node = _node_id(pivot)
    device = {"device": {"identifiers": [f"pivot-agent-{node}"], "name": f"Pivot {pivot}"}}
    entities = {
        ("sensor", key): sensor | {"state_topic": str(Topic(pivot, "summary"))} for key, sensor in SENSORS.items()
    }
    entities["binary_sensor", "online"] = {
        "name": "Online",
        "device_class": "connectivity",
        "state_topic": str(Topic(pivot, "status")),
        "value_template": "{{ 'ON' if value_json.online else 'OFF' }}",
    }
    publications = []
    for (component, key), entity in entities.items():
        topic = f"homeassistant/{component}/{node}/{key}/config"
        payload = json.dumps(entity | {"unique_id": f"pivot-agent-{node}-{key}"} | device, separators=(",", ":"))
        publications.append(Publication(topic, payload.encode(), retain=True))
    return publications


def _node_id(pivot: str) -> str:
    """Home Assistant allows fewer characters than a pivot's id may hold. The digest keeps two such ids apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", pivot)
    return plain if plain == pivot else f"{plain}-{hashlib.sha256(pivot.encode()).hexdigest()[:6]}"

"""Home Assistant's MQTT discovery: one retained message for each sensor, which reads the summary or the status."""

import hashlib
import json
import re
from typing import Any

from edge_agent.link.events import Publication
from edge_agent.link.protocol import STATUS_EXPIRY_S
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
ALERTS = {
    "stall": "Standing with water on",
    "stopped": "Stopped part of the way round",
    "no_water": "No water",
    "due": "Pass due",
    "sensor": "Sensor fault",
    "storage": "Storage fault",
}


def _alert(kind: str) -> dict[str, str]:
    """From the status, because that is retained, and so outlasts a restart of Home Assistant."""
    texts = f"value_json.alerts | default([]) | selectattr('kind', 'eq', '{kind}') | map(attribute='text') | list"
    attributes = f"{{{{ {{'text': {texts} | join(' ')}} | tojson }}}}"
    # A last will lists no alerts, so it leaves their state unknown.
    state = f"('ON' if {texts} else 'OFF') if 'seq' in value_json else 'None'"
    return _value(state, device_class="problem", json_attributes_template=attributes)


def announcements(pivot: str) -> list[Publication]:
    node = _node_id(pivot)
    device = {"device": {"identifiers": [f"pivot-agent-{node}"], "name": f"Pivot {pivot}"}}
    status = str(Topic(pivot, "status"))
    entities: dict[tuple[str, str], dict[str, Any]] = {
        ("sensor", key): sensor | {"state_topic": str(Topic(pivot, "summary"))} for key, sensor in SENSORS.items()
    }
    entities["binary_sensor", "online"] = {
        "name": "Online",
        "device_class": "connectivity",
        "state_topic": status,
        "expire_after": STATUS_EXPIRY_S,
        "value_template": "{{ 'ON' if value_json.online else 'OFF' }}",
    }
    for kind, name in ALERTS.items():
        topics = {"state_topic": status, "json_attributes_topic": status}
        entities["binary_sensor", f"alert_{kind}"] = {"name": name, **_alert(kind), **topics}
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

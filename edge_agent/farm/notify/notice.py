"""What a person is sent: one alert as it stands, or a digest of several."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from edge_agent.config.alerts import ALERT_KINDS
from edge_agent.link.payloads.alert import Alert

MAX_LINES = 20
HEADLINES = {
    "stall": "stalled with the water on",
    "no_water": "moving with no water",
    "stopped": "stopped part of the way round",
    "silent": "not reporting",
    "storage": "trouble with the card",
    "sensor": "a sensor has failed",
    "due": "a pass is due",
}


class Notice(NamedTuple):
    """Plain text."""

    title: str
    body: str
    raises: bool  # whether it tells of an alert that is still open


def compose(alerts: Sequence[Alert]) -> Notice:
    """What is still open leads, gravest first. What came and went unseen is only counted."""
    states = Counter((alert.pivot, alert.id) for alert in alerts)
    alone = [
        alert for kind in ALERT_KINDS for alert in alerts if alert.kind == kind and states[alert.pivot, alert.id] == 1
    ]
    raised = [alert for alert in alone if alert.state == "raised"]
    if len(alerts) == 1:
        return Notice(_headline(alerts[0]), _line(alerts[0].text or _headline(alerts[0])), bool(raised))

    passed = (alert for alert in alerts if alert.state == "raised" and states[alert.pivot, alert.id] > 1)
    counts = Counter(_headline(alert) for alert in passed)
    lines = [f"{_headline(alert)}. {_line(alert.text or '')}" for alert in raised]
    lines += [_headline(alert) for alert in alone if alert.state == "cleared"]
    lines += [f"{headline} ({'once' if n == 1 else f'{n} times'}, since cleared)" for headline, n in counts.items()]
    if len(lines) > MAX_LINES:
        lines[MAX_LINES:] = [f"… and {len(lines) - MAX_LINES} more. The farm's page shows all that are open."]
    if not raised:
        return Notice(f"Pivot alerts: {len(states)} cleared", "\n".join(lines), False)
    others = f", and {len(states) - 1} more" if len(states) > 1 else ""
    return Notice(_headline(raised[0]) + others, "\n".join(lines), True)


def _headline(alert: Alert) -> str:
    over = " (cleared)" if alert.state == "cleared" else ""
    return _line(f"{alert.pivot}: {HEADLINES.get(alert.kind or '', 'alert')}{over}")


def _line(text: str) -> str:
    """A line break in a pivot's name must not start a mail header, or pass for another alert."""
    return "".join(char if char.isprintable() else " " for char in text)

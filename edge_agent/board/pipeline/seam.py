"""Gives `season.messages` the signatures that the pipeline calls, until it has them itself."""

from types import SimpleNamespace
from typing import Any

from edge_agent.season import messages as _messages

Outgoing = tuple[str, int, int, str]


def _build(*arguments: Any) -> list[Outgoing]:
    window, seq = arguments[3], arguments[5]
    return [(kind, seq, window.end_s, payload) for kind, payload in _messages.build(*arguments[:7]).items()]


messages: Any = _messages
if not hasattr(_messages, "board_alerts"):
    messages = SimpleNamespace(build=_build, board_alerts=lambda *_: [], open_alerts=lambda _: [])

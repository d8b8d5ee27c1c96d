"""Values out of JSON that any program may have written. One of the wrong type or range reads as absent."""

import json
from datetime import UTC, datetime
from typing import Any

MAX_TEXT = 400
MAX_NUMBER = 1e9
FIRST_TIME_S = 0
LAST_TIME_S = 7_258_118_400  # the year 2200


def parse(payload: object) -> dict[str, Any]:
    try:
        return table(json.loads(payload)) if isinstance(payload, str | bytes) else {}
    except (ValueError, RecursionError):
        return {}


def table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def items(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def number(value: object, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float | None:
    if isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high:
        return float(value)
    return None


def text(value: object) -> str:
    """JSON can hold half of a surrogate pair, which no file can."""
    if not isinstance(value, str):
        return ""
    shortened = value if len(value) <= MAX_TEXT else value[:MAX_TEXT] + "…"
    return shortened.encode(errors="replace").decode()


def time_s(value: object) -> float | None:
    try:
        moment = datetime.fromisoformat(text(value))
        return number(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), FIRST_TIME_S, LAST_TIME_S)
    except (ValueError, OverflowError):
        return None

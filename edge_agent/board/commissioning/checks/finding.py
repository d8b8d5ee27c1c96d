"""What a check found. A fault stops the job or spoils its results; with a warning, the job goes on less well."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warning", "fault"]
    topic: str
    text: str  # short of "ok", it ends with the mend


def ok(topic: str, text: str) -> Finding:
    return Finding("ok", topic, text)


def warning(topic: str, text: str) -> Finding:
    return Finding("warning", topic, text)


def fault(topic: str, text: str) -> Finding:
    return Finding("fault", topic, text)

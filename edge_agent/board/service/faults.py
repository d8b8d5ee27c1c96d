"""The board's own faults, which raise alerts whether or not windows close."""

import time
from pathlib import Path

from edge_agent.board.status import NEARLY_FULL, closed_ports, is_nearly_full
from edge_agent.store import salvage

PORT_GRACE_S = 60  # an adapter that is plugged in again, or is slow at boot, is no fault


class BoardFaults:
    def __init__(self, db_path: Path) -> None:
        self._db_path = db_path
        self._started_s = 0.0
        self._closed_since_s: dict[str, float] = {}

    def now(self, ports: dict[str, dict[str, str]], store_fault: str | None) -> dict[tuple[str, str], str] | None:
        """The text of each fault, by its kind and subject. None while it is too soon after the start to tell."""
        now_s, closed = time.monotonic(), closed_ports(ports)
        self._started_s = self._started_s or now_s
        self._closed_since_s = {port: self._closed_since_s.get(port, now_s) for port in closed}
        if closed and now_s - self._started_s < PORT_GRACE_S:
            return None  # or each restart would clear a dead port's alert, and raise it again
        faults = {
            ("port", port): text for port, text in closed.items() if now_s - self._closed_since_s[port] >= PORT_GRACE_S
        }
        if store_fault or is_nearly_full(self._db_path):
            faults["card_full", ""] = store_fault or NEARLY_FULL
        if damage := salvage.problems(self._db_path):
            faults["card_damaged", ""] = damage[-1]
        return faults

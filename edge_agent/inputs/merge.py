"""Which wins when a row is both in a file and sent over MQTT: whichever came last.

The board's clock cannot be trusted to say which that was. Instead, when a sent row is first seen, what the file said
about the same day, run or reading is noted. The sent row stands until the file says something new about it.
"""

import hashlib
from collections.abc import Hashable, Iterable, Sequence

from edge_agent.inputs.rows import IrrigationRow, Row
from edge_agent.inputs.updates import Update

_OVERRULED = "-"

Digests = dict[str, list[str]]  # for each update, a digest per row


class RowSet:
    """The rows in force, of one kind, in rising precedence."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._by_key: dict[Hashable, list[Row]] = {}
        for row in rows:
            self._by_key.setdefault(row.key, []).append(row)

    @property
    def rows(self) -> list[Row]:
        return [row for rows in self._by_key.values() for row in rows]

    def conflicts(self, row: Row) -> list[Row]:
        """The rows that this one would correct."""
        if isinstance(row, IrrigationRow):
            return [other for other in self.rows if isinstance(other, IrrigationRow) and _same_run(row, other)]
        return self._by_key.get(row.key, [])

    def correct(self, rows: Sequence[Row]) -> None:
        for old in [old for row in rows for old in self.conflicts(row)]:
            self._by_key.pop(old.key, None)
        for row in rows:
            self._by_key.setdefault(row.key, []).append(row)


def updates_in_force(
    updates: Sequence[Update], files: dict[str, RowSet], lines: str, digests: Digests
) -> tuple[list[Update], Digests]:
    """The updates less what files have overruled, and the digests to keep. `lines` is the configured calibration."""
    in_force, kept = [], Digests()
    for update in updates:
        name = _digest(update)
        while name in kept:  # the same rows sent again are a new correction
            name += "+"
        now = [
            _digest(lines if update.kind == "calibration" else files[update.kind].conflicts(row)) for row in update.rows
        ]
        then = digests.get(name, now)
        kept[name] = [
            first if latest in (first, _digest([])) else _OVERRULED for first, latest in zip(then, now, strict=True)
        ]
        rows = (row for row, digest in zip(update.rows, kept[name], strict=True) if digest != _OVERRULED)
        in_force.append(Update(update.kind, tuple(rows)))
    return in_force, kept


def _digest(value: Update | list[Row] | str) -> str:
    rows = value.rows if isinstance(value, Update) else value
    text = rows if isinstance(rows, str) else "".join(row.model_dump_json(exclude_defaults=True) for row in rows)
    return hashlib.blake2s(text.encode(), digest_size=6).hexdigest()


def _same_run(run: IrrigationRow, other: IrrigationRow) -> bool:
    """A correction may move a run's edges, so two that overlap for most of the shorter one are the same."""
    if run.from_deg is not None and (run.from_deg, run.to_deg) != (other.from_deg, other.to_deg):
        return False  # a row for one arc leaves the rest of the run as it was
    if not (run.end and other.end):
        return abs((run.start - other.start).total_seconds()) < 3600
    shared = min(run.end, other.end) - max(run.start, other.start)
    return shared > min(run.end - run.start, other.end - other.start) / 2

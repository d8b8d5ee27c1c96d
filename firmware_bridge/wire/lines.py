"""Radiometers that print delimited lines of their own.

Such a line may have no checksum, so it is read only if it is whole: the prefix, then exactly the stated columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from firmware_bridge.events import Fault, Reading
from firmware_bridge.wire.frames import SEQ_MODULUS, kelvin_reading, read_number, stokes_reading

_STOKES = ("i", "q", "u", "v", "load_power", "load_kelvin")
_COLUMNS = ("id", "seq", "t_sys_k", "t_sys_c", *_STOKES)
_SKIPPED = "-"
_ZERO_CELSIUS_K = 273.15


def check_columns(columns: Sequence[str]) -> None:
    """Raises a ValueError that says how to mend them."""
    named = [column for column in columns if column != _SKIPPED]
    for column in named:
        if column not in _COLUMNS:
            raise ValueError(f'{column!r} is not a column; use {", ".join(_COLUMNS)}, or "{_SKIPPED}" to skip one')
        if named.count(column) > 1:
            raise ValueError(f"{column!r} is named twice")
    if set(named) - {"id", "seq"} not in ({"t_sys_k"}, {"t_sys_c"}, set(_STOKES)):
        raise ValueError(f"name either t_sys_k, or t_sys_c, or all of {', '.join(_STOKES)}")


def check_framing(delimiter: str, prefix: str) -> None:
    if not delimiter or set("$\r\n") & set(delimiter + prefix.removeprefix("$")):
        raise ValueError("a line break or a $ ends a line; only the prefix's first character may be a $")


@dataclass(frozen=True)
class LineFormat:
    """One radiometer's line. A space as the delimiter stands for any run of blanks."""

    radiometer: str
    columns: tuple[str, ...]
    delimiter: str = ","
    prefix: str = ""
    port: str = ""

    def __post_init__(self) -> None:
        check_columns(self.columns)
        check_framing(self.delimiter, self.prefix)

    def read(self, text: str, port: str) -> Reading | Fault | None:
        """None where the line is not this radiometer's."""
        cells = self._cells(text.strip(" "))
        if cells is None or cells.get("id", self.radiometer) != self.radiometer:
            return None
        try:
            seq = int(cells["seq"]) % SEQ_MODULUS if "seq" in cells else None
            if "t_sys_k" in cells:
                return kelvin_reading(self.radiometer, seq, _number(cells["t_sys_k"]), port)
            if "t_sys_c" in cells:
                return kelvin_reading(self.radiometer, seq, _number(cells["t_sys_c"]) + _ZERO_CELSIUS_K, port)
            return stokes_reading(self.radiometer, seq, [_number(cells[name]) for name in _STOKES], port)
        except ValueError:
            return None

    def _cells(self, text: str) -> dict[str, str] | None:
        if not text.startswith(self.prefix):
            return None
        if self.prefix:
            text = text.removeprefix(self.prefix).removeprefix(self.delimiter)
        cells = text.split(None if self.delimiter == " " else self.delimiter)
        if len(cells) != len(self.columns):
            return None
        return {column: cell.strip() for column, cell in zip(self.columns, cells, strict=True)}


def read_line(formats: Sequence[LineFormat], text: str, port: str) -> Reading | Fault | None:
    """A port that no format names, such as a plain log's, may carry any radiometer's lines."""
    candidates = [line for line in formats if line.port == port] or formats
    found = [event for line in candidates if (event := line.read(text, port))]
    if len(found) > 1:
        return Fault("ambiguous_line", port)
    return found[0] if found else None


def _number(cell: str) -> float:
    return read_number(cell.replace(",", "."))

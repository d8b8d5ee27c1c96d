"""What one GPS sentence says: RMC, GGA, GLL, GNS or ZDA, from any talker.

pynmea2 knows each sentence's fields and converts dates and coordinates. It checks no ranges, reads an empty position
as 0° N 0° E, and its `is_valid` is wrong both ways, so validity is decided here.
"""

import re
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import pynmea2

Position = tuple[float, float]

# The fewest fields in any version of each sentence. GLL's oldest form, without a time, is of no use.
_MIN_FIELDS = {"RMC": 11, "GGA": 14, "GLL": 5, "GNS": 12, "ZDA": 4}
_SPARE_FIELDS = 3
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d*)?|60(?:\.\d*)?)", re.ASCII)
_ANGLE = re.compile(r"\d{1,3}[0-5]\d\.\d+", re.ASCII)
_MEASURED_MODES = frozenset("ADFPR")
_INVENTED_MODES = frozenset("EMS")  # estimated, manual, simulated
_MODE_OF_QUALITY = dict(zip("123456789", "ADPRFEMSD", strict=True))


class Report(NamedTuple):
    """`clock` is the hour, minute and second of the UTC day. `invented` marks dead reckoning or a simulator."""

    kind: str
    clock: tuple[int, int, float]
    day: date | None
    position: Position | None
    invented: bool


def is_gps(text: str) -> bool:
    """`$PGRMC` is Garmin's own sentence, not an RMC."""
    return text[3:6] in _MIN_FIELDS and text[6:7] == "," and text[1] != "P"


def read_report(text: str) -> Report | None:
    """None where the receiver does not know the time yet. Raises ValueError for a sentence that cannot be right."""
    kind = text[3:6]
    message = pynmea2.parse(text)  # its errors are ValueErrors
    raw = dict(zip(message.name_to_idx, message.data, strict=False))
    if not raw.get("timestamp"):
        return None
    if not 0 <= len(message.data) - _MIN_FIELDS[kind] <= _SPARE_FIELDS:
        raise ValueError("wrong number of fields")
    # pynmea2's own time conversion refuses a leap second.
    if not (time := _TIME.fullmatch(raw["timestamp"])):
        raise ValueError("not a time of day")
    clock = int(time[1]), int(time[2]), float(time[3])
    if kind == "ZDA":
        return Report(kind, clock, _zda_day(message), None, False)
    modes = _modes(kind, raw)
    measured = not _MEASURED_MODES.isdisjoint(modes)
    return Report(
        kind,
        clock,
        _rmc_day(raw["datestamp"]) if kind == "RMC" else None,
        _position(raw) if measured and raw.get("status", "A") == "A" else None,
        not measured and not _INVENTED_MODES.isdisjoint(modes),
    )


def _modes(kind: str, raw: dict[str, str]) -> str:
    """The mode letters: one for each constellation in GNS. Sentences before NMEA 2.3 have none."""
    if kind == "GGA":
        return _MODE_OF_QUALITY.get(raw["gps_qual"].lstrip("0"), "N")
    return raw.get("mode_indicator") or raw.get("faa_mode") or ("N" if kind == "GNS" else "A")


def _position(raw: dict[str, str]) -> Position | None:
    if not raw["lat"] and not raw["lon"]:
        return None
    position = _degrees(raw["lat"], raw["lat_dir"], "N", "S", 90), _degrees(raw["lon"], raw["lon_dir"], "E", "W", 180)
    return position if any(position) else None


@lru_cache(maxsize=256)  # an epoch's sentences repeat the position, and a pivot hardly moves
def _degrees(angle: str, side: str, positive: str, negative: str, limit_deg: float) -> float:
    if not _ANGLE.fullmatch(angle) or side not in (positive, negative):
        raise ValueError("not a coordinate")
    degrees: float = pynmea2.dm_to_sd(angle)
    if degrees > limit_deg:
        raise ValueError("off the globe")
    return degrees if side == positive else -degrees


@lru_cache(maxsize=8)
def _rmc_day(text: str) -> date | None:
    """A receiver in the middle of a week rollover sends dates such as `2208-1` with a good position."""
    try:
        return pynmea2.datestamp(text) if len(text) == len("ddmmyy") else None
    except ValueError:
        return None


def _zda_day(message: Any) -> date | None:
    try:
        day: date = message.datestamp
    except (TypeError, ValueError, OverflowError):
        return None
    return day if 1980 <= day.year < 2200 else None

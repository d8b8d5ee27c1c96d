"""What one GPS sentence says: RMC, GGA, GLL, GNS or ZDA, from any talker.

pynmea2 is not used here. It refuses a leap second, checks no ranges, reads an empty position as 0° N 0° E, and its
`is_valid` is wrong both ways. That leaves it only the splitting at commas, at which it is slow.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

Position = tuple[float, float]

# The fewest fields in any version of each sentence. GLL's oldest form, without a time, is of no use.
_MIN_FIELDS = {"RMC": 11, "GGA": 14, "GLL": 5, "GNS": 12, "ZDA": 4}
_SPARE_FIELDS = 3
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)", re.ASCII)
_POSITION = re.compile(r"(\d{1,3})([0-5]\d\.\d+),([NS]),(\d{1,3})([0-5]\d\.\d+),([EW])", re.ASCII)
_MEASURED_MODES = frozenset("ADFPR")
_INVENTED_MODES = frozenset("EMS")  # estimated, manual, simulated
_MODE_OF_QUALITY = dict(zip("123456789", "ADPRFEMSD", strict=True))


@dataclass(slots=True)
class Report:
    """`day_s` is the date's midnight, in seconds since 1970. `invented` marks dead reckoning or a simulator."""

    kind: str
    time_of_day_s: float
    day_s: int | None
    position: Position | None
    invented: bool


def is_gps(text: str) -> bool:
    """`$PGRMC` is Garmin's own sentence, not an RMC."""
    return text[3:6] in _MIN_FIELDS and text[6:7] == "," and text[1] != "P"


def read_report(text: str) -> Report | None:
    """None where the receiver does not know the time yet. Raises ValueError for a sentence that cannot be right."""
    kind, fields = text[3:6], text[7:].split(",")
    spare = len(fields) - _MIN_FIELDS[kind]
    if not (time := fields[0] if kind != "GLL" else spare >= 0 and fields[4]):
        return None
    if not 0 <= spare <= _SPARE_FIELDS or not text[1:3].isalnum():
        raise ValueError("wrong number of fields, or no talker")

    # GNS has a mode letter for each constellation. Sentences before NMEA 2.3 have none.
    day_s, status = None, "A"
    if kind == "RMC":
        status, place, modes, day_s = fields[1], fields[2:6], (spare and fields[11]) or "A", _rmc_day_s(fields[8])
    elif kind == "GGA":
        place, modes = fields[1:5], _MODE_OF_QUALITY.get(fields[5].lstrip("0"), "N")
    elif kind == "GNS":
        place, modes = fields[1:5], fields[5]
    elif kind == "GLL":
        place, status, modes = fields[:4], fields[5] if spare else "A", (spare > 1 and fields[6]) or "A"
    else:
        return Report(kind, time_of_day_s(time), _zda_day_s(*fields[1:4]), None, False)
    if _MEASURED_MODES.isdisjoint(modes):
        return Report(kind, time_of_day_s(time), day_s, None, not _INVENTED_MODES.isdisjoint(modes))
    return Report(kind, time_of_day_s(time), day_s, _position(",".join(place)) if status == "A" else None, False)


@lru_cache(maxsize=8)  # an epoch's sentences repeat the time, the position and the date
def time_of_day_s(hhmmss: str) -> float:
    """A leap second is squeezed into the last hundredth of its minute, so that time goes on in order."""
    if not (time := _TIME.fullmatch(hhmmss)):
        raise ValueError("not a time of day")
    second = float(time[3])
    return int(time[1]) * 3600 + int(time[2]) * 60 + (second if second < 60 else 59.99 + (second - 60) / 100)


@lru_cache(maxsize=8)
def _position(text: str) -> Position | None:
    if not (found := _POSITION.fullmatch(text)):
        if any(text.split(",")[::2]):
            raise ValueError("not a position")
        return None
    lat_degrees, lat_minutes, north_south, lon_degrees, lon_minutes, east_west = found.groups()
    lat_deg, lon_deg = float(lat_degrees) + float(lat_minutes) / 60, float(lon_degrees) + float(lon_minutes) / 60
    if lat_deg > 90 or lon_deg > 180:
        raise ValueError("off the globe")
    if not lat_deg and not lon_deg:
        return None
    return lat_deg if north_south == "N" else -lat_deg, lon_deg if east_west == "E" else -lon_deg


@lru_cache(maxsize=8)
def _rmc_day_s(ddmmyy: str) -> int | None:
    """A receiver in the middle of a week rollover sends dates such as `2208-1` with a good position."""
    try:
        return int(datetime.strptime(ddmmyy, "%d%m%y").replace(tzinfo=UTC).timestamp()) if len(ddmmyy) == 6 else None
    except ValueError:
        return None


def _zda_day_s(day: str, month: str, year: str) -> int | None:
    try:
        midnight = datetime(int(year), int(month), int(day), tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    return int(midnight.timestamp()) if 1980 <= midnight.year < 2200 else None

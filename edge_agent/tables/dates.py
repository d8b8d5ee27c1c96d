"""One cell's date and time, in the spellings that people and programs use."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from edge_agent.config.files import DateOrder
from edge_agent.times import DAY_S, HOUR_S, MINUTE_S

EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25569

# How each month's name starts in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic"),
)
_FILLERS = re.compile(r"\b((mon|tue|wed|thu|fri|sat|sun)[a-z]*|of|de|at|the)\b|(?<=\d)(st|nd|rd|th|er)\b")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[\s,_]+)(?P<hour>\d\d?)"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b))"
    r" ?(?:(?P<half>[ap])(?:\.? ?m\b\.?|$))? ?\(?(?P<zone>[a-z]{1,5})?\)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
    r"(?: ?\[.*\])?(?P<year> \d{4})?$"
)


class DateCell(NamedTuple):
    """A cell taken apart. `day` is three numbers where their order is open, and None for a time alone."""

    day: date | tuple[int, int, int] | None
    clock_s: float | None = None
    offset_s: float | None = None
    zone_name: str | None = None
    separator: str = ""


def parse_date_cell(cell: str) -> DateCell:
    """Raises ValueError for what is no date or time."""
    text = cell.lower()
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_number(text.replace(",", "."))
    text = re.sub(r"^(\d{8})[t _]?(\d\d)(\d\d)(\d\d)?(?!\d)", lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text)
    text = re.sub(r"(?<=\d{4} )(\d\d?)\.(\d\d)$", r"\1:\2", text.removesuffix(" uhr"))
    text = re.sub(r"(?<=\d )(\d\d)(\d\d)(?= ?(utc|z)$)", r"\1:\2", text)
    clock = _CLOCK.search(text)
    if clock is None:
        return _parse_day(text)
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (clock["half"] == "p")
    clock_s = hour * HOUR_S + minute * MINUTE_S + second
    if minute > 59 or second >= 61 or clock_s > DAY_S:
        raise ValueError
    universal = clock["zone"] in ("z", "utc", "gmt")
    offset_s = parse_offset_s(clock["offset"]) if clock["offset"] else 0.0 if universal else None
    rest = text[: clock.start()] + (clock["year"] or "")
    parsed = _parse_day(rest) if rest else DateCell(None)
    return parsed._replace(clock_s=clock_s, offset_s=offset_s, zone_name=clock["zone"] if offset_s is None else None)


def parse_offset_s(text: str) -> float:
    """`-6`, `+0530` or `+05:30`."""
    digits = text[1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    if hours > 14 or minutes > 59:
        raise ValueError
    return (hours * HOUR_S + minutes * MINUTE_S) * (-1.0 if text[0] == "-" else 1.0)


def in_order(numbers: tuple[int, int, int], order: DateOrder) -> date | None:
    parts = dict(zip(order, numbers, strict=True))
    try:
        return date(_full_year(parts["y"]), parts["m"], parts["d"])
    except ValueError:
        return None


def day_of_year(year: int, number: int) -> date:
    """Day 366 of a common year is let through as 1 January, since tables made for any year have one."""
    if not 1 <= number <= 366:
        raise ValueError
    return date(year, 1, 1) + timedelta(days=number - 1)


def _full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)


def _from_number(text: str) -> DateCell:
    number = float(text)
    digits = len(text.partition(".")[0])
    if text.isdigit() and digits in (8, 10, 12, 14) and 1900 < int(text[:4]) < 2100:
        moment = datetime.fromisoformat(f"{text[:8]}T{text[8:] or '00'}")
        clock_s = moment.hour * HOUR_S + moment.minute * MINUTE_S + moment.second
        return DateCell(moment.date(), clock_s if digits > 8 else None)
    if text.isdigit() and digits == 7:
        return DateCell(day_of_year(int(text[:4]), int(text[4:])))
    if digits in (10, 13):  # Unix time, in seconds or milliseconds
        days, clock_s = divmod(number / 10 ** (digits - 10), DAY_S)
        return DateCell(EPOCH + timedelta(days), clock_s, 0.0)
    if 30_000 <= number < 70_000:  # a spreadsheet's count of days
        days, clock_s = divmod(round((number - _SPREADSHEET_EPOCH_DAYS) * DAY_S), DAY_S)
        return DateCell(EPOCH + timedelta(days), clock_s if "." in text else None)
    raise ValueError


@lru_cache(maxsize=64)
def _parse_day(text: str) -> DateCell:
    text = _FILLERS.sub(" ", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()).strip(" ,")
    numbers, names = re.findall(r"\d+", text), re.findall(r"[a-z]+", text)
    values = [int(number[:9]) for number in numbers]
    match [len(number) for number in numbers], names:
        case [8], []:
            return DateCell(date.fromisoformat(numbers[0]))
        case [4, 3], []:
            return DateCell(day_of_year(*values))
        case [4, 1 | 2, 1 | 2], []:
            return DateCell(date(*values))
        case [1 | 2, 1 | 2, 2 | 4], []:
            return DateCell((values[0], values[1], values[2]), separator=text[len(numbers[0])])
        case [4, 1 | 2], [name]:
            return DateCell(date(values[0], _month_named(name), values[1]))
        case [1 | 2, 2 | 4], [name]:
            return DateCell(date(_full_year(values[1]), _month_named(name), values[0]))
    raise ValueError


def _month_named(name: str) -> int:
    return [bool(re.match(starts, name)) for starts in _MONTHS].index(True) + 1

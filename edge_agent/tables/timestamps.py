"""A table's times, from one column or several.

Whether 03/04/2021 is March or April is settled once for the whole column: by the setting, the heading, a day past
the 12th, dots (which only day-first countries write), or a daily series' running on day by day. A time without an
offset is local. In the hour that comes twice each autumn, only the rows' order can tell which one is meant.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.config.files import DateOrder
from edge_agent.tables.dates import EPOCH, DateCell, in_order, parse_date_cell, parse_offset_s
from edge_agent.tables.numbers import bare, is_missing
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Table
from edge_agent.times import DAY_S, HOUR_S, MINUTE_S
from estimator.soil import Array

_OF_SOMETHING = (
    "max|min|mx|mn|tmx|tmn|maximum|minimum|gust|peak|zone|sunrise|sunset|jul|julian|created|updated|offset|last"
)
_STAMP = r"date ?time|time ?stamps?|date|datum|fecha|data|zeitstempel|(yyyy ?mm ?dd|aaaammjj)(hh)?(mm)?|year doy"
TIME_ROLES = (
    Role(
        "date",
        (rf"local ({_STAMP})|({_STAMP}) (local|lst)", _STAMP, r"^(valid|when|dt|ts|utc|epoch)$", r"^$"),
        _OF_SOMETHING,
    ),
    Role("time", (r"time (local|lst)|local time", r"time|zeit|uhrzeit|heure|hora|hhmm"), f"{_OF_SOMETHING}|date|stamp"),
    Role("year", (r"^(year|yr|yyyy|jahr|annee|ano)$",)),
    Role("month", (r"^(month|mon|mo|mm|monat|mois|mes)$",), units=("mm",)),
    Role("day", (r"^(day|dy|dd|day of month|tag|jour|dia)$",)),
    Role("doy", (r"^(doy|day of year|yday|jday|jul|julian|julian day)$",)),
    Role("hour", (r"^(hour|hr|hh|stunde)( [a-z]{3})?$",)),
    Role("minute", (r"^minute$",)),
)
_ORDERS: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_UNIVERSAL = r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?([-+](?:0?\d|1[0-4])(?::?[0-5]\d)?\b)?"
_YEARS_S = ((1850 - 1970) * 365 * DAY_S, (2200 - 1970) * 365 * DAY_S)


class Timestamps(NamedTuple):
    wall_s: Array  # what the clock on the wall read, counted as if it were UTC; NaN for an empty cell
    offset_s: Array  # NaN where the file states none
    has_clock: NDArray[np.bool_]


def read_timestamps(
    table: Table,
    order: DateOrder | None,
    zone: tzinfo | None,
    roles: tuple[str, str] | None = None,
    daily_series: bool = False,
) -> Timestamps:
    """`roles` names a date's column and its time's, where they are not those of `TIME_ROLES`."""
    roles = roles or _usual_roles(table)
    headings = " ".join(table.columns[role].heading.meaning for role in (*roles, "hour") if role in table).lower()
    stamps = Timestamps(np.full(len(table), np.nan), np.full(len(table), np.nan), np.zeros(len(table), bool))
    open_rows: dict[tuple[int, int, int], list[int]] = {}
    separator = ""
    for row, cell in enumerate(_cells(table, roles)):
        if is_missing(cell):
            continue
        try:
            parsed = _parse(cell)
            if parsed.day is None:
                raise ValueError
        except (ValueError, OverflowError):
            table.skip(row, f"{cell[:40]!r} is not a full date. Write it as 2025-06-03 or 2025-06-03 14:30.")
            continue
        stamps.wall_s[row], stamps.has_clock[row] = parsed.clock_s or 0, parsed.clock_s is not None
        if isinstance(parsed.day, date):
            stamps.wall_s[row] += (parsed.day - EPOCH).days * DAY_S
        else:
            open_rows.setdefault(parsed.day, []).append(row)
            separator = parsed.separator
        if parsed.zone_name:
            stamps.offset_s[row] = _offset_named(table, row, parsed.zone_name, zone)
        elif parsed.offset_s is not None:
            stamps.offset_s[row] = parsed.offset_s
    if re.search(rb"(?m)^\d{5}[.,]\d", table.columns[roles[0]].packed):  # among fractions of days, a whole one is 00:00
        stamps.has_clock[:] = True
    for numbers in [numbers for numbers in open_rows if not any(in_order(numbers, way) for way in _ORDERS)]:
        for row in open_rows.pop(numbers):
            stamps.wall_s[row] = np.nan
            table.skip(row, f"{_slashed(numbers)} is no date. Correct it.")
    if open_rows:
        order = order or _order_in(headings) or _order_of(table, open_rows, separator, daily_series)
        table.notes.append(f"dates have the {_ORDERS[order]}")
        for numbers, rows in open_rows.items():
            if not (day := in_order(numbers, order)):
                raise table.fault(
                    rows[0],
                    f"{_slashed(numbers)} is no date with the {_ORDERS[order]}. Correct it, or files.date_order.",
                )
            stamps.wall_s[rows] += (day - EPOCH).days * DAY_S
    is_outside = (stamps.wall_s < _YEARS_S[0]) | (stamps.wall_s > _YEARS_S[1])
    table.reject(is_outside, "the year is not between 1850 and 2200. Correct it.")
    stamps.wall_s[is_outside] = np.nan
    if (unstated := np.isnan(stamps.offset_s)).any() and stamps.has_clock.any():
        stamps.offset_s[unstated] = _offset_above(table, headings, zone)
    return stamps


def order_shown_in(table: Table, *roles: str) -> DateOrder | None:
    """The order that a day past the 12th proves, in any of several columns."""
    cells = b"".join(table.columns[role].packed for role in roles if role in table)
    patterns: dict[DateOrder, bytes] = {"dmy": rb"(1[3-9]|[23]\d)\W\d\d?", "mdy": rb"\d\d?\W(1[3-9]|[23]\d)"}
    orders = [order for order, start in patterns.items() if re.search(rb"(?m)^%b\W\d{4}" % start, cells)]
    return orders[0] if len(orders) == 1 else None


def instants_s(table: Table, stamps: Timestamps, zone: tzinfo | None, strict: bool = True) -> Array:
    """Seconds since 1970. Unless `strict`, a doubled hour that the order does not settle is the first of the two."""
    offset_s = stamps.offset_s.copy()
    local = np.flatnonzero(np.isnan(offset_s) & ~np.isnan(stamps.wall_s))
    if local.size and zone is None:
        raise table.fault(int(local[0]), "the time has no offset. Add one, such as Z or -06:00, or give --config.")
    if local.size:
        table.notes.append(f"times are those of {zone}")
    quarters, which = np.unique(stamps.wall_s[local] // 900, return_inverse=True)  # clocks change on a quarter hour
    early_s, late_s = np.array([_offsets_s(quarter * 900, zone) for quarter in quarters]).reshape(-1, 2)[which].T
    offset_s[local] = early_s
    if (skipped := local[(early_s < late_s) & stamps.has_clock[local]]).size:
        raise table.fault(int(skipped[0]), f"clocks in {zone} skipped this time. Correct it, or add its offset.")
    doubled = np.flatnonzero((early_s > late_s) & stamps.has_clock[local])
    for night in np.split(doubled, np.flatnonzero(np.abs(np.diff(stamps.wall_s[local[doubled]])) > DAY_S) + 1):
        steps_s = np.diff(stamps.wall_s[local[night]])
        back = np.flatnonzero(steps_s < 0 if steps_s.any() else steps_s == 0)
        in_sequence = back.size == 1 and stamps.wall_s[local[0]] <= stamps.wall_s[local[-1]]
        if in_sequence and (steps_s.any() or not strict):
            second = night[back[0] + 1 :]
            offset_s[local[second]] = late_s[second]
        elif night.size and strict:
            raise table.fault(
                int(local[night[0]]), f"this time came twice in {zone}, as clocks went back. Add its offset."
            )
    return stamps.wall_s - offset_s


def logger_zone(stamps: Timestamps, zone: tzinfo, is_standard: bool = False) -> tzinfo:
    """A logger that has readings in the hour which clocks skip in spring keeps standard time all year."""
    hours = np.unique(stamps.wall_s[stamps.has_clock & ~np.isnan(stamps.wall_s)] // HOUR_S)
    offsets = (_offsets_s(hour * HOUR_S, zone) for hour in hours)
    if not (hours.size and (is_standard or any(early_s < late_s for early_s, late_s in offsets))):
        return zone
    year = datetime.fromtimestamp(hours[-1] * HOUR_S, UTC).year
    return timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))


def _offsets_s(wall_s: float, zone: tzinfo | None) -> tuple[float, float]:
    """The zone's offset before and after any change of the clocks that this wall time falls in."""
    moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=wall_s)).replace(tzinfo=zone)
    return wall_s - moment.timestamp(), wall_s - moment.replace(fold=1).timestamp()


def read_times_s(table: Table, order: DateOrder | None, zone: tzinfo | None, is_logger: bool = False) -> Array:
    """One moment for each row. A date alone is its noon."""
    stamps = read_timestamps(table, order, zone, daily_series=is_logger)
    stamps.wall_s[~stamps.has_clock] += 12 * HOUR_S
    return instants_s(table, stamps, logger_zone(stamps, zone) if is_logger and zone else zone, strict=not is_logger)


def _usual_roles(table: Table) -> tuple[str, str]:
    clock = "time" if "time" in table else "hour"
    dated = "date" in table and table.columns["date"].heading.text and table.columns["date"].has_dates
    if not dated and "year" in table and ("doy" in table or "day" in table):
        return "year", clock
    for role in ("date", "day", "time"):
        if role in table and (role != "date" or dated or re.match(rb".*\d[-/.]\w+[-/.]\d", table.columns[role].packed)):
            return role, clock if role != clock else ""
    table.require("date", fix="Head one column date or time.")
    return "date", clock


def _cells(table: Table, roles: tuple[str, str]) -> Iterator[str]:
    """Each row's date and time as one text."""
    day_role, clock_role = roles
    days = _joined_days(table) if day_role == "year" else iter(table.columns[day_role])
    if clock_role not in table:
        return days
    as_hhmm = any(clock.isdigit() and len(clock) > 2 for clock in map(bare, table.columns[clock_role]))
    clocks = map(bare, table.columns[clock_role])
    minutes = table.columns["minute"] if "minute" in table else ["0"] * len(table)
    return (_joined(*cells, as_hhmm) for cells in zip(days, clocks, minutes, strict=True))


def _joined_days(table: Table) -> Iterator[str]:
    if "month" in table and "day" in table:
        for year, month, day in zip(*(table.columns[role] for role in ("year", "month", "day")), strict=True):
            yield "-".join(part.removesuffix(".0") for part in (year, month, day))
    else:
        for year, day in zip(table.columns["year"], table.columns["doy" if "doy" in table else "day"], strict=True):
            yield f"{year.removesuffix('.0')}-{day.removesuffix('.0'):0>3}"


def _joined(day: str, clock: str, minute: str, as_hhmm: bool) -> str:
    if is_missing(clock) or re.search(r"\d:\d\d(?<!00:00)", day):
        return day
    if re.search(r"\d[-/.]\w+[-/.]\d", clock):
        return clock
    if clock.isdigit():
        clock = f"{clock[:-2] or 0}:{clock[-2:]:0>2}" if as_hhmm else f"{clock}:{minute:0>2}"
    return f"{re.sub(r'[T ]00:00(:00)?$', '', day)} {clock}"


def _parse(cell: str) -> DateCell:
    if len(cell) > 15 and cell[4] == cell[7] == "-" and cell[13] == ":":  # a short cut, as the longest files are ISO
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            clock_s = moment.hour * HOUR_S + moment.minute * MINUTE_S + moment.second + moment.microsecond / 1e6
            offset = moment.utcoffset()
            return DateCell(moment.date(), clock_s, None if offset is None else offset.total_seconds())
    return parse_date_cell(bare(cell[:80]))


def _offset_above(table: Table, headings: str, zone: tzinfo | None) -> float:
    """The offset that the headings or the title give to every row, or NaN."""
    in_title = rf"\btime(?:s|stamps?| ?zone)\b[^\d\n]{{0,20}}{_UNIVERSAL}"
    if stated := re.search(_UNIVERSAL, headings) or re.search(in_title, table.header.title_text.lower()):
        return parse_offset_s(stated[1] or "+0")
    name = re.search(r"(?<![a-z])([pmce][sd]t|ces?t|a[cew][sd]t|nz[sd]t)(?![a-z])", headings)
    return _offset_named(table, None, name[0], zone) if name and zone else np.nan


def _offset_named(table: Table, row: int | None, name: str, zone: tzinfo | None) -> float:
    """Abbreviations such as CST mean different things in different countries, so only the pivot's own are known."""
    for month in (1, 7) if zone else ():
        moment = datetime(2021, month, 1, tzinfo=zone)
        if (moment.tzname() or "").lower() == name:
            return (moment.utcoffset() or timedelta()).total_seconds()
    raise table.fault(row, f"{name.upper()} is no name for the time in {zone or 'UTC'}. Write an offset, as UTC-6.")


def _order_in(headings: str) -> DateOrder | None:
    patterns: dict[DateOrder, str] = {"ymd": r"yy\W?mm?\W?d", "dmy": r"d\W?mm?\W?y|tt\.mm", "mdy": r"m\W?dd?\W?y"}
    return next((order for order, pattern in patterns.items() if re.search(pattern, headings)), None)


def _order_of(
    table: Table, rows: dict[tuple[int, int, int], list[int]], separator: str, daily_series: bool
) -> DateOrder:
    orders: list[DateOrder] = ["dmy", "mdy"]
    if (separator == "-" or (daily_series and len(rows) >= 3)) and all(numbers[2] < 32 for numbers in rows):
        orders.append("ymd")
    readings = {order: [day for numbers in rows if (day := in_order(numbers, order))] for order in orders}
    most = max(map(len, readings.values()))
    readings = {order: days for order, days in readings.items() if len(days) == most}
    if daily_series and most >= 3:
        daily = {order: days for order, days in readings.items() if np.median(np.diff(sorted(days))) == timedelta(1)}
        readings = daily or readings
    first, *others = readings
    if most < len(rows) or (separator == "." and first == "dmy"):
        return first
    for at, (numbers, where) in enumerate(rows.items()):
        if rival := next((order for order in others if readings[order][at] != readings[first][at]), None):
            raise table.fault(
                where[0],
                f"{_slashed(numbers)} is ambiguous: it could be {readings[first][at]} or {readings[rival][at]}. "
                f'Set date_order = "{first}" ({_ORDERS[first]}) or "{rival}" ({_ORDERS[rival]}) under [files].',
            )
    return first


def _slashed(numbers: tuple[int, int, int]) -> str:
    return "/".join(f"{number:02}" for number in numbers)

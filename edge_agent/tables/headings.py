"""What a column's heading says: plain lower-case words, and a unit if it names one.

`Air Temp. Avg. (°C)`, `airTempAvg_degC` and `AIR TEMP AVG, C` all give the words `air temp avg` and the unit `C`.
"""

import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

_A_DAY = r"(/|per)?(d|day|24h|tag|jour|dia)(-?1)?"
_PER_DAY = rf"({_A_DAY})?"
_PER_M2 = r"(/|per)?(m-?2|sqm)"
_MM = rf"(mm|millimet(er|re)s?|(kg|l){_PER_M2})"
_INCHES = r'(in|ins|inch|inches|")'
_DEGREES = r"(o|deg|degs|degree|degrees|grad)?"

# Spellings are matched in lower case, without spaces, dots between letters, and degree signs.
_SPELLINGS = {
    "mm": _MM,
    "0.1 mm": r"0?\.?1mm|tenths?(of)?(a)?mm|1/10mm|mm/10",
    "cm": rf"(cm|centimet(er|re)s?){_PER_DAY}",
    "m": r"m|met(er|re)s?",
    "in": _INCHES,
    "0.01 in": r"(0?\.?01|1/100)in(ch|ches)?|hundredths?(of)?(an)?(in|inch|inches)?",
    "ft": r"ft|feet|foot",
    "mm/day": _MM + _A_DAY,
    "in/day": _INCHES + _A_DAY,
    "mm/h": r"mm(/|per)?(h|hr|hour)(-?1)?",
    "in/h": r"(in|inch|inches)(/|per)?(h|hr|hour)(-?1)?",
    "mm/s": rf"(mm|kg{_PER_M2})/?s(-?1)?",
    "C": rf"{_DEGREES}(c|celsius|celcius|centigrade)",
    "0.1 C": rf"(0?\.?1|tenths?(of)?){_DEGREES}(c|celsius)",
    "F": rf"{_DEGREES}(f|fahrenheit)",
    "K": rf"{_DEGREES}(k|kelvin)",
    "%": r"(vol|v/v)?(%|pct|percent|percentage)(vol|v/v|vwc)?",
    "fraction": r"c?m3/?c?m-?3|v/v|fraction|frac",
    "g/kg": r"g/?kg(-1)?",
    "MJ/m2": rf"mj({_PER_M2})?{_PER_DAY}",
    "kJ/m2": rf"kj{_PER_M2}{_PER_DAY}",
    "J/cm2": rf"j/?cm-?2{_PER_DAY}",
    "kWh/m2": rf"kw-?hr?{_PER_M2}{_PER_DAY}",
    "W/m2": rf"(w|watts?){_PER_M2}",
    "langley": rf"(ly|lys|langleys?|cal/?cm-?2){_PER_DAY}",
    "m/s": r"m/s(ec)?|ms(-?1)?|mps|met(er|re)s(/|per)second",
    "km/h": r"km/?hr?(-?1)?|kph|kmph",
    "mph": r"mp/?h|mi/h|miles(/|per)hour",
    "knot": r"kn|kts?|knots?",
    "Pa": r"pa",
    "kPa": r"kpa",
    "hPa": r"hpa|mb|mbars?|millibars?",
    # No column is wanted in these. Knowing them keeps one from being read as mm.
    "volume": r"m3|ml|l|lit(er|re)s|gal|gallons|ac(re)?-?(ft|feet|in|inch|inches)",
    "count": r"points|tips|counts|pulses|mv",
}
_UNITS = [(unit, re.compile(spelling)) for unit, spelling in _SPELLINGS.items()]
_UNITS_IN_PROSE = {
    "us": r"(us|imperial|english) units|units ?[:=] ?(us|imperial|english)",
    "in": r"inch|inches|\(in\.?\)",
    "F": r"fahrenheit|(°|deg|degrees) ?f",
    "mm": r"[cm]m|(centi|milli)met(er|re)s",
    "C": r"celsius|(°|deg|degrees) ?c",
}
_UNIT_FIRST = re.compile(r"(mm|in|%|°[CF]|\w+/\w+)(?= [A-Z][a-z])")  # as in `mm Precipitation`
_UNIT_BEFORE_BRACKET = re.compile(r", *([^,(]+) (?=\()")  # as in `Rain, in (sensor 2)`
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")

MM_PER = {"mm": 1.0, "0.1 mm": 0.1, "cm": 10.0, "m": 1000.0, "in": 25.4, "0.01 in": 0.254, "ft": 304.8}


class Heading(NamedTuple):
    text: str
    words: str
    unit: str | None


def parse_heading(text: str) -> Heading:
    plain = _plain(text[:200])
    unit = unit_named(plain) if plain.lower() in ("mm", "in", "inches") else None
    if (first := _UNIT_FIRST.match(plain)) and (unit := unit_named(first[0])):
        plain = plain[first.end() :]
    for bracket in _BRACKETS.finditer(plain):
        for part in (bracket[1], *bracket[1].split(",")):
            if not unit and (unit := unit_named(part)):
                plain = plain.replace(bracket[0], bracket[0].replace(part, " "))
    if not unit and (inner := _UNIT_BEFORE_BRACKET.search(plain)) and (unit := unit_named(inner[1])):
        plain = plain.replace(inner[0], " ")
    plain = re.sub(r"(?i)\b(rain|precip|prcp|et[o0]?)(in|mm)\b|\b(temp|airt)([cf])(?![a-z])", r"\1\3 \2\4", plain)
    pieces = re.split(
        r"[\s_,:]+|(?=[%°])|(?<=[a-zA-Z])[-./](?=(?i:mm|cm|in|c|f)$)|(?<=[a-z]{2})(?=[A-Z])", plain.strip()
    )
    for count in (3, 2, 1):
        if not unit and len(pieces) > count and (unit := _unit_ending(pieces, count)):
            del pieces[-count:]
    for at in range(1, len(pieces)):
        if not unit and _is_inner_unit(pieces, at):
            unit, pieces[at] = unit_named(pieces[at]), ""
    words = re.findall(r"[a-z0-9]+", " ".join(pieces).lower())
    if unit and len(words) > 1 and words[-1] == "in":
        del words[-1]  # "rain in mm"
    return Heading(text, " ".join(words), unit)


def us_units_in(text: str) -> set[str]:
    """What a title such as `Rainfall in inches` says of columns with no unit. `8 inch gauge` says nothing."""
    text = re.sub(r"\d[ -]?(inch(es)?|mm|°[cf])", " ", _plain(text).lower())
    says = {unit for unit, words in _UNITS_IN_PROSE.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", text)}
    return {us for us, metric in (("in", "mm"), ("F", "C")) if says & {us, "us"} and metric not in says}


def unit_named(text: str) -> str | None:
    spelling = re.sub(r"[\s°^*·_()\[\]\ufffd]|(?<=[a-z])\.", "", _plain(text[:40]).lower().removeprefix("in "))
    return next((unit for unit, pattern in _UNITS if pattern.fullmatch(spelling)), None)


def _unit_ending(pieces: list[str], count: int) -> str | None:
    """A height or a depth, as in `wind 2 m`, is no unit."""
    unit = None if pieces[-count].isdigit() else unit_named("".join(pieces[-count:]))
    return None if unit in ("m", "cm", "ft") and pieces[-count - 1].isdigit() else unit


def _is_inner_unit(pieces: list[str], at: int) -> bool:
    """As in `Rain_in_Tot`. Only spellings that mean nothing else count, and a number before one makes it a depth."""
    before, piece, after = pieces[at - 1], pieces[at].lower(), " ".join(pieces[at + 1 :]).lower()
    if re.fullmatch(r"tot|total|sum|avg|mean|max|min|daily|day|per day|24 ?hr?", after):
        return not before.isdigit() and unit_named(piece) is not None
    return not before.isdigit() and re.fullmatch(r"mm|inch|inches|(°|deg)[cf]|celsius|fahrenheit", piece) is not None


def _plain(text: str) -> str:
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()  # UTF-8 that a spreadsheet once opened as cp1252
    letters = unicodedata.normalize("NFKD", re.sub("[º˚]", "°", text).replace("″", '"').replace("”", '"'))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).replace("−", "-")

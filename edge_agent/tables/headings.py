"""What a column's heading says: plain lower-case words, and a unit if it names one.

`Air Temp. Avg. (°C)`, `airTempAvg_degC` and `AIR TEMP AVG, C` all give the words `air temp avg` and the unit `C`.
"""

import re
from typing import NamedTuple

from edge_agent.tables.units import unaccented, unit_named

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


class Heading(NamedTuple):
    text: str
    words: str
    unit: str | None


def parse_heading(text: str) -> Heading:
    plain = unaccented(text[:200])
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
    text = re.sub(r"\d[ -]?(inch(es)?|mm|°[cf])", " ", unaccented(text).lower())
    says = {unit for unit, words in _UNITS_IN_PROSE.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", text)}
    return {us for us, metric in (("in", "mm"), ("F", "C")) if says & {us, "us"} and metric not in says}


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

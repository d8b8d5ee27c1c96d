"""What a column's heading says: plain lower-case words, and a unit if it names one.

`Air Temp. Avg. (°C)`, `airTempAvg_degC` and `AIR TEMP AVG, C` all give the words `air temp avg` and the unit `C`.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from edge_agent.tables.units import unaccented, unit_named

_UNITS_IN_PROSE = {
    "us": r"(us|imperial|english) units|units ?[:=] ?(us|imperial|english)",
    "in": r"inch|inches|\(in\.?\)",
    "F": r"fahrenheit|(°|deg|degrees) ?f",
    "mm": r"[cm]m|(centi|milli)met(er|re)s",
    "C": r"celsius|(°|deg|degrees) ?c",
}
_UNIT_FIRST = re.compile(r"(in|(?i:mm|inches|%|°[CF]|\S+/\S+))(?= [A-Za-z])")  # as in `mm Precipitation`
_UNIT_BEFORE_BRACKET = re.compile(r", *([^,(]+) (?=\()")  # as in `Rain, in (sensor 2)`
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_GLUED = re.compile(
    r"(?i)\b(hourly|event|daily|day|weekly|monthly|yearly|total|cum)?(rain|precip|prcp|et[o0]?)"
    r"(total|today|daily|day|accum|cum|rate)?(in|mm)?\b"
    r"|\b(temp|airt)([cf])(?![a-z])"
)
_ALONE = r"mm|cm|inch|inches|(°|deg)[cf]|celsius|fahrenheit|%|gallons|lit(er|re)s|m3|kpa|cb|cbar|centibars?"
_SCALE = re.compile(r"(?i)(?<![a-z\d])x ?10+\b|tenths?|hundredths?")
_UNIT_LIKE = re.compile(rf"{_SCALE.pattern}|(?<![a-z])[a-z%][a-z\d]{{0,5}}/[a-z\d]+")
_NUMBER = r"(\d+(?:\.\d+)?)"
_DEPTH_UNIT = r"""(cm|mm|m|in|inch|inches|ft|feet|"|')"""
_DEPTH = re.compile(
    rf"(?i)(?<![\d./])(?:{_NUMBER} ?{_DEPTH_UNIT}?[ _]?(?:-|–|to|_)[ _]?)?{_NUMBER}"
    rf"(?:[ _]?{_DEPTH_UNIT}(?![a-z\d/])| ?\((cm)\))?(?![\d/])"
)
_FILLER = re.compile(r"(?i)\s*(depth|layer|sensor|probe|port)[ _]?\d*\s*(\(\s*\))?")


class Depth(NamedTuple):
    """A layer, or with no `top` a sensor's depth."""

    top: float | None
    bottom: float
    unit: str | None


class Heading(NamedTuple):
    text: str  # as the file has it
    meaning: str  # the same, unless the layout has plainer words
    words: str
    unit: str | None
    asides: tuple[str, ...] = ()  # what stands where a unit would, and is no known one
    depth: Depth | None = None


def parse_heading(text: str) -> Heading:
    plain = unaccented(text[:200])
    unit = unit_named(plain) if plain.lower() in ("mm", "in", "inches") or re.search("/| per ", plain, re.I) else None
    if not unit and (first := _UNIT_FIRST.match(plain)) and not re.search(r"(?i)\bper\b|\(", plain):
        plain = plain[first.end() :] if (unit := unit_named(first[0])) else plain
    asides = []
    for bracket in _BRACKETS.finditer(plain):
        for part in (bracket[1], *bracket[1].split(",")):
            if not unit and (unit := unit_named(part)):
                plain = plain.replace(bracket[0], bracket[0].replace(part, " "))
        asides += [] if unit else [bracket[1]]
    if not unit and (inner := _UNIT_BEFORE_BRACKET.search(plain)) and (unit := unit_named(inner[1])):
        plain = plain.replace(inner[0], " ")
    plain = _GLUED.sub(lambda match: " ".join(filter(None, match.groups())), plain)
    pieces = re.split(
        r"[\s_,:]+|(?=[%°])|(?<=[a-zA-Z])(?<![Aa]cre)(?<!\b[Aa]c)[-./](?=(?i:mm|cm|in|c|f)$)"
        r"|(?<=[a-z]{2})(?=[A-Z])",
        plain.strip(),
    )
    for count in (4, 3, 2, 1):
        if not unit and len(pieces) > count and (unit := _unit_ending(pieces, count)):
            del pieces[-count:]
    for at in range(len(pieces) if len(pieces) > 1 else 0):
        for count in (3, 2, 1):
            if not (unit or (asides and "%" in asides[0])) and _is_inner_unit(pieces, at, count):
                unit, pieces[at : at + count] = unit_named("".join(pieces[at : at + count])), [""] * count
    words = re.findall(r"[a-z0-9]+", " ".join(pieces).lower().replace("°", " deg "))
    if unit and len(words) > 1 and words[-1] == "in":
        del words[-1]  # "rain in mm"
    if unit:  # what shares its brackets may change it, as in `(0.2 mm tips)`
        asides = [aside for aside in asides if unit in map(unit_named, aside.split())]
    asides += (_SCALE if unit else _UNIT_LIKE).findall(" ".join(pieces))
    return Heading(text, text, " ".join(words), unit, tuple(asides))


def parse_depth_heading(text: str) -> Heading:
    """For tables with a column for each depth, where the `in` of `VWC 6 in` is not the column's unit."""
    plain = re.sub("[Θθ][ _]?([vV]?)", lambda match: "vwc " if match[1] else "theta ", unaccented(text[:200]))
    plain = re.sub(r"(?i)theta[ _]?[gm]\b", "gravimetric", plain)
    for match in sorted(_DEPTH.finditer(plain), key=lambda match: not (match[4] or match[5])):
        top, top_unit, bottom, unit = match[1], match[2], float(match[3]), match[4] or match[5]
        rest = f"{plain[: match.start()]} {plain[match.end() :]}"
        is_span = top is not None and float(top) < bottom and (unit or "_" not in match[0] or float(top) == 0)
        if (unit or is_span) and (filler := _FILLER.match(rest)):
            rest = rest[filler.end() :] if _is_only_a_unit(rest[filler.end() :]) else rest
        is_bare = _is_only_a_unit(rest) and "_" not in match[0]
        if (unit or is_span or is_bare) and not (unit and unit_named(unit) == "mm" and bottom < 25):
            depth = Depth(float(top) if is_span else None, bottom, unit_named(unit or top_unit or ""))
            heading = parse_heading(f"level {rest.strip(' _-')}".strip() if is_bare else rest.strip(" _-"))
            return heading._replace(text=text, meaning=text, depth=depth)
    return parse_heading(plain)._replace(text=text, meaning=text)


def _is_only_a_unit(text: str) -> bool:
    return not re.search("[a-zA-Z]", _BRACKETS.sub("", text)) or unit_named(text) is not None


def units_said_in(text: str) -> Iterator[Heading]:
    """Each phrase such as `Rain in tenths of a mm` or `RR: amount (0.1 mm)`, as a heading with that unit."""
    for clause in re.split(r"[\n;]|, |\. | and ", unaccented(text)):
        for match in re.finditer(r"(?i)\bin (?=(.+))|[(\[](?=([^)\]]+))", clause[:200]):
            words = (match[1] or match[2]).split()
            units = (unit_named(" ".join(words[:count]).rstrip(".:")) for count in range(6, 0, -1))
            if unit := next(filter(None, units), None):
                yield parse_heading(clause[: match.start()])._replace(unit=unit, asides=())
                break


def us_units_in(text: str) -> set[str]:
    """What a title such as `Rainfall in inches` says of columns with no unit. `8 inch gauge` says nothing."""
    text = re.sub(r"\d[ -]?(inch(es)?|mm|°[cf])", " ", unaccented(text).lower())
    says = {unit for unit, words in _UNITS_IN_PROSE.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", text)}
    return {us for us, metric in (("in", "mm"), ("F", "C")) if says & {us, "us"} and metric not in says}


def _unit_ending(pieces: list[str], count: int) -> str | None:
    """A height or a depth, as in `wind 2 m`, is no unit."""
    unit = None if pieces[-count].isdigit() else unit_named("".join(pieces[-count:]))
    return None if unit in ("m", "cm", "ft") and pieces[-count - 1].isdigit() else unit


def _is_inner_unit(pieces: list[str], at: int, count: int) -> bool:
    """As in `Rain_in_Tot`. Only spellings that mean nothing else count, and a number before one makes it a depth."""
    spelling, after = "".join(pieces[at : at + count]).lower(), " ".join(pieces[at + count :]).lower()
    if (
        at + count > len(pieces)
        or (at and pieces[at - 1].isdigit())
        or (after.startswith("per ") and after != "per day")
    ):
        return False
    if at and count == 1 and re.fullmatch(r"tot|total|sum|avg|mean|max|min|daily|day|per day|24 ?hr?", after):
        return unit_named(spelling) is not None
    return re.fullmatch(rf"{_ALONE}|ac(re)?-?[a-z]+|.+(/|per).+", spelling) is not None and bool(unit_named(spelling))

"""Finds the header among a file's title lines, and which column plays which role.

The header is the row that names the most roles and has data under it. Rows of units between it and the data, and
lines above it that explain a column, add their units to the headings.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge_agent.errors import InputError
from edge_agent.tables.formats import MAX_COLUMNS, Format, Row
from edge_agent.tables.headings import Heading, parse_heading
from edge_agent.tables.units import unit_named

MAX_TITLE_LINES = 200
_MAX_UNIT_ROWS = 4
_MAX_HEADING_CELLS = 3 * MAX_COLUMNS  # bounds the search in a file that is all words
_ABOUT_A_COLUMN = r"flags?|qc|qa|quality|source|completeness|attributes?|status|comments?|notes?|err|error|sd|std dev"
_STATISTIC = re.compile(r"(?i)|smp|avg|tot|min|max|tmn|tmx|std|wvc|etxs")  # a logger's row under its units
_VALUE = re.compile(r"""['="]*[-+−]?[.,]?\d(?!.*(mm|in|deg|°))""")

Rank = tuple[int, int]


@dataclass(frozen=True)
class Role:
    """What a column may be for. `patterns` match whole words of its heading, and the earlier ones are preferred."""

    name: str
    patterns: tuple[str, ...]
    avoid: str = ""
    units: Collection[str] = ()
    minor: bool = False  # does not make a row the header, and any of several such columns will do

    def rank(self, heading: Heading) -> Rank | None:
        """Lower is better: the pattern that matched, then the number of words that it left unexplained."""
        if heading.unit and heading.unit not in self.units:
            return None
        for preference, pattern in enumerate(self.patterns):
            if match := re.search(rf"(?<!\w)(?:{pattern})(?!\w)", heading.words):
                if re.search(rf"\b(?:{_ABOUT_A_COLUMN}|{self.avoid or _ABOUT_A_COLUMN})\b", heading.words):
                    return None
                return preference, len(heading.words.split()) - len(match[0].split())
        return None


class Header(NamedTuple):
    format: Format
    line: int
    data_line: int  # the first line after the header and its rows of units
    headings: list[Heading]
    candidates: dict[str, list[tuple[Rank, int]]]  # for each role, the columns that could play it, best first
    titles: list[list[str]]

    @property
    def title_text(self) -> str:
        return "\n".join(map(" ".join, self.titles))


def find_header(path: Path, formats: list[Format], roles: Sequence[Role], named: Mapping[str, str]) -> Header | None:
    """`named` gives the heading of a role outright."""
    best, most = None, (0, False, 0)
    minor = {role.name for role in roles if role.minor}
    fault = None
    for file_format in formats:
        if file_format.by_spaces and most[0] >= 2:
            break
        rows: list[Row] = []
        try:
            with closing(file_format.rows()) as stream:
                rows.extend((line, cells) for line, cells in islice(stream, MAX_TITLE_LINES) if any(cells))
        except InputError as error:  # perhaps only in the wrong format; in the right one it comes again with the data
            fault = fault or error
        budget = _MAX_HEADING_CELLS
        for index, (line, cells) in enumerate(rows):
            if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                raise InputError(f"{path}: line {line}: past the limit of {MAX_COLUMNS} columns. Export fewer.")
            filled = sum(map(bool, cells))
            if filled < 2 or _values_in(cells) >= filled / 2 or all(map(_STATISTIC.fullmatch, cells)):
                continue
            if (budget := budget - filled) < 0:
                break
            if (
                best
                and best.format is file_format
                and most[0] >= 2
                and line < best.data_line
                and any(map(unit_named, cells))
            ):
                continue  # that header's row of units
            if header := _header_at(file_format, rows, index, roles, named):
                columns = {found[0][1] for role, found in header.candidates.items() if role not in minor}
                # Of equals, a title is further from the data than the header is.
                score = (len(columns), header.data_line <= rows[-1][0], line - header.data_line)
                if columns and score > most:
                    best, most = header, score
    if fault and most[0] < 2:
        raise fault
    return best


def _header_at(
    file_format: Format, rows: list[Row], index: int, roles: Sequence[Role], named: Mapping[str, str]
) -> Header | None:
    line, cells = rows[index]
    if file_format.by_spaces and cells[0] == "#":
        cells = cells[1:]
    below = [row for row in rows[index + 1 : index + 30] if sum(map(bool, row[1])) > 1 and row[1][0][:1] != "#"]
    unit_rows = next((count for count, row in enumerate(below) if _values_in(row[1])), len(below))
    data = below[unit_rows : unit_rows + 1]
    if unit_rows > _MAX_UNIT_ROWS or (file_format.by_spaces and not (data and len(data[0][1]) == len(cells))):
        return None
    titles = [title for _, title in rows[:index]]
    headings = [parse_heading(cell) for cell in cells[:MAX_COLUMNS]]
    if not _candidates(headings, roles, named):
        return None
    if titles and _is_lower_half(headings, titles[-1]):
        headings = [parse_heading(f"{upper} {lower}".strip()) for upper, lower in zip(titles[-1], cells, strict=True)]
    data_line = line + 1
    for number, units in below[:unit_rows]:
        if any(_VALUE.match(cell) or re.search(r"\d{4}", cell) for cell in units):
            break
        if file_format.by_spaces:  # the date's cell is the one left empty
            units = [""] * (len(cells) - len(units)) + units
        headings = [_with_note(heading, units[at] if at < len(units) else "") for at, heading in enumerate(headings)]
        data_line = number + 1
    headings = [_with_legend(heading, titles) for heading in headings]
    return Header(file_format, line, data_line, headings, _candidates(headings, roles, named), titles)


def _values_in(cells: list[str]) -> int:
    return sum(bool(_VALUE.match(cell)) or bool(re.search(r"\d[ ,]+\d{4}$", cell)) for cell in cells)


def _is_lower_half(headings: list[Heading], above: list[str]) -> bool:
    """As in `Hi` over `Temp` beside `Low` over `Temp`: bare words that repeat, under a row as wide."""
    texts = [heading.text for heading in headings if heading.text]
    is_bare = not any(heading.unit for heading in headings) and len(set(texts)) < len(texts)
    return is_bare and len(above) == len(headings) < 2 * sum(map(bool, above)) and not _values_in(above)


def _with_note(heading: Heading, note: str) -> Heading:
    """A row under the header may hold a unit, a statistic, or a date's pattern or zone."""
    if unit := unit_named(note):
        return heading._replace(unit=heading.unit or unit)
    if re.search(r"(?i)^(max|min)(imum)?$|dd.mm|mm.dd|\b(utc|gmt)\b", note):
        return parse_heading(f"{heading.text} {note}")._replace(unit=heading.unit)
    return heading


def _with_legend(heading: Heading, titles: list[list[str]]) -> Heading:
    """As in `T2M   Temperature at 2 Meters (C)`."""
    if heading.unit or not heading.text:
        return heading
    for title in titles:
        line = " ".join(title).lstrip("# ")
        if line.lower().startswith(heading.text.lower()) and re.match(r"[\s:=]", line[len(heading.text) :]):
            for unit in filter(None, map(unit_named, re.findall(r"[(\[]([^)\]]*)", line))):
                return heading._replace(unit=unit)
    return heading


def _candidates(
    headings: list[Heading], roles: Sequence[Role], named: Mapping[str, str]
) -> dict[str, list[tuple[Rank, int]]]:
    given = {role: _column_named(text, headings) for role, text in named.items()}
    found = {role: [((0, 0), column)] for role, column in given.items() if column is not None}
    free = [
        (at, heading) for at, heading in enumerate(headings) if at not in given.values() and (heading.text or not at)
    ]
    for role in roles:
        if role.name not in named:
            found[role.name] = sorted((rank, at) for at, heading in free if (rank := role.rank(heading)))
    return {role: columns for role, columns in found.items() if columns}


def _column_named(text: str, headings: list[Heading]) -> int | None:
    exact = [at for at, heading in enumerate(headings) if heading.text.casefold() == text.casefold()]
    words = parse_heading(text).words
    alike = [at for at, heading in enumerate(headings) if words and heading.words == words]
    with_unit = [at for at, heading in enumerate(headings) if heading.text == text.rpartition("(")[0].strip() != ""]
    return next(iter(exact + with_unit + alike), None)

"""Finds the header among a file's title lines, and which column plays which role.

The header is the row that names the most roles and has data under it. Rows of units between it and the data,
lines above it that explain a column, and a known layout add their units to the headings.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from edge_agent.errors import InputError
from edge_agent.tables.formats import MAX_COLUMNS, Format, Line
from edge_agent.tables.headings import Heading, parse_heading
from edge_agent.tables.layouts import Layout, find_layout
from edge_agent.tables.roles import Rank, Role
from edge_agent.tables.units import unit_named

MAX_TITLE_LINES = 200
_MAX_UNIT_ROWS = 4
_MAX_HEADING_CELLS = 3 * MAX_COLUMNS  # bounds the search in a file that is all words
_STATISTIC = re.compile(r"(?i)|smp|avg|tot|min|max|tmn|tmx|std|wvc|etxs")  # a logger's row under its units
_DATE_HEADING = re.compile(r"(?i)(date|time|day|datum|fecha)[a-z /]*(?!.*\d)")
_VALUE = re.compile(r"""(?i)['="]*[-+−]?[.,]?\d(?!.*(mm|cm|in|deg|°))""")


class Schema(NamedTuple):
    """What a kind of table may hold."""

    roles: Sequence[Role]
    fix: str  # tells the user how to make the columns known
    max_rows: int
    named: Mapping[str, str] = MappingProxyType({})  # the headings of some roles, given outright
    parse: Callable[[str], Heading] = parse_heading


class Header(NamedTuple):
    format: Format
    line: int
    data_line: int  # the first line after the header and its rows of units
    headings: list[Heading]
    candidates: dict[str, list[tuple[Rank, int]]]  # for each role, the columns that could play it, best first
    titles: list[list[str]]
    layout: Layout

    @property
    def title_text(self) -> str:
        return "\n".join(map(" ".join, self.titles))


def find_header(path: Path, formats: list[Format], schema: Schema) -> Header | None:
    best, most = None, (0, False, 0)
    minor = {role.name for role in schema.roles if role.minor}
    fault = None
    for file_format in formats:
        if file_format.by_spaces and most[0] >= 2:
            break
        rows: list[Line] = []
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
            if filled < 2 or _is_data(cells, filled) or all(map(_STATISTIC.fullmatch, cells)):
                continue
            if (budget := budget - filled) < 0:
                break
            if (
                best
                and best.format is file_format
                and most[0] >= 2
                and line < best.data_line
                and any(unit_named(cell) or cell.strip("[]()") == "-" for cell in cells)
            ):
                continue  # that header's row of units
            if header := _header_at(file_format, rows, index, schema):
                columns = {found[0][1] for role, found in header.candidates.items() if role not in minor}
                # Of equals, a title is further from the data than the header is.
                has_data = any(at >= header.data_line and len(row) > 1 for at, row in rows)
                score = (len(columns), has_data, line - header.data_line)
                if columns and score > most:
                    best, most = header, score
    if fault and most[0] < 2:
        raise fault
    return best


def _header_at(file_format: Format, rows: list[Line], index: int, schema: Schema) -> Header | None:
    line, cells = rows[index]
    if file_format.by_spaces and cells[0] == "#":
        cells = cells[1:]
    below = [row for row in rows[index + 1 : index + 30] if sum(map(bool, row[1])) > 1 and row[1][0][:1] != "#"]
    unit_rows = next((count for count, row in enumerate(below) if _values_in(row[1])), len(below))
    data = below[unit_rows : unit_rows + 1]
    if unit_rows > _MAX_UNIT_ROWS or (file_format.by_spaces and not (data and len(data[0][1]) == len(cells))):
        return None
    titles = [title for _, title in rows[:index]]
    cells = cells[:MAX_COLUMNS]
    layout = find_layout(titles, cells, [row for _, row in below[unit_rows:]])
    headings = [schema.parse(layout.meaning(cell))._replace(text=cell) for cell in cells]
    if not _candidates(headings, schema):
        return None
    if titles and not layout.name and (uppers := _upper_halves(headings, titles[-1])):
        wholes = (schema.parse(f"{upper} {lower}".strip()) for upper, lower in zip(uppers, cells, strict=True))
        headings = [whole._replace(unit=half.unit or whole.unit) for whole, half in zip(wholes, headings, strict=True)]
    data_line = line + 1
    for number, units in below[:unit_rows]:
        if any(_VALUE.match(cell) or re.search(r"\d{4}", cell) for cell in units):
            break
        if file_format.by_spaces:  # the date's cell is the one left empty
            units = [""] * (len(cells) - len(units)) + units
        headings = [_with_note(heading, "".join(units[at : at + 1]), schema) for at, heading in enumerate(headings)]
        data_line = number + 1
    headings = [_with_legend(heading, titles) for heading in headings]
    return Header(file_format, line, data_line, headings, _candidates(headings, schema), titles, layout)


def _is_data(cells: list[str], filled: int) -> bool:
    """Mostly numbers, unless they are depths beside a heading such as `Date`."""
    is_dated = any(re.search(r"\d{4}|\d[-/.:]\w+[-/.:]\d", cell) for cell in cells)
    return _values_in(cells) >= filled / 2 and (is_dated or not any(map(_DATE_HEADING.match, cells)))


def _values_in(cells: list[str]) -> int:
    return sum(bool(_VALUE.match(cell)) or bool(re.search(r"\d[ ,]+\d{4}$", cell)) for cell in cells)


def _upper_halves(headings: list[Heading], above: list[str]) -> list[str] | None:
    """Headings that repeat may be told apart by the row above, as `Hi` over `Temp` beside `Low` over `Temp`."""
    texts, filled = [heading.text for heading in headings if heading.text], sum(map(bool, above))
    if len(set(texts)) == len(texts) or len(above) > len(headings) or _values_in(above):
        return None
    above = above + [""] * (len(headings) - len(above))
    if len(headings) < 2 * filled and not any(heading.unit or heading.depth for heading in headings):
        return above
    is_merged = filled >= 2 and not all(above[1:])  # each cell stands over a group of columns
    return [next(filter(None, above[at::-1]), "") for at in range(len(above))] if is_merged else None


def _with_note(heading: Heading, note: str, schema: Schema) -> Heading:
    """A row under the header may hold a unit, a statistic, a depth, or a date's pattern or zone."""
    if unit := unit_named(note):
        return heading._replace(unit=unit if heading.meaning != heading.text else heading.unit or unit)
    if re.search(r"(?i)^(max|min)(imum)?$|dd.mm|mm.dd|\b(utc|gmt)\b", note) or schema.parse(note).depth:
        return schema.parse(f"{heading.text} {note}")._replace(unit=heading.unit, asides=heading.asides)
    is_unit = not (heading.unit or _STATISTIC.fullmatch(note)) and len(note) <= 12
    return heading._replace(asides=(*heading.asides, note.strip("()[]"))) if is_unit else heading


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


def _candidates(headings: list[Heading], schema: Schema) -> dict[str, list[tuple[Rank, int]]]:
    given = {role: _column_named(text, headings) for role, text in schema.named.items()}
    found = {role: [((0, 0), column)] for role, column in given.items() if column is not None}
    free = [
        (at, heading)
        for at, heading in enumerate(headings)
        if at not in given.values() and (heading.text or not at) and heading.meaning != "-"
    ]
    for role in schema.roles:
        if role.name not in schema.named:
            ranks = ((role.rank(heading), at) for at, heading in free)
            found[role.name] = sorted((rank, at) for rank, at in ranks if isinstance(rank, tuple))
    return {role: columns for role, columns in found.items() if columns}


def _column_named(text: str, headings: list[Heading]) -> int | None:
    exact = [at for at, heading in enumerate(headings) if heading.text.casefold() == text.casefold()]
    words = parse_heading(text).words
    alike = [at for at, heading in enumerate(headings) if words and heading.words == words]
    with_unit = [at for at, heading in enumerate(headings) if heading.text == text.rpartition("(")[0].strip() != ""]
    return next(iter(exact + with_unit + alike), None)

"""A table's data rows, kept column by column under the names of their roles."""

import io
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_agent.errors import InputError
from edge_agent.tables.formats import MAX_LINES, open_formats
from edge_agent.tables.header import MAX_TITLE_LINES, Header, Rank, Role, find_header
from edge_agent.tables.headings import Heading, parse_heading, us_units_in
from edge_agent.tables.units import unit_named

_SUMMARY = re.compile(
    r"(?i)((grand|sub|season|monthly) ?)?(totals?|sum|summe|gesamt|averages?|avg|mean|(max|min)(imum)?)\b(?P<more>\D*)$"
)
_NOT_A_COMMENT = re.compile(r"# ?\d{1,3}\w?|#N/A|#.*[!?]|#+")  # a sample's number, or a spreadsheet's error
_DATED = re.compile(r"\d[-/.: ]\w+[-/.: ]\d|\d:\d\d|(?<![.,])\b(19|20)\d\d(\d{3,10})?\b(?![.,]\d)")


class Column:
    """Cells packed into one buffer, since a season's track has millions."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self.packed = bytearray()

    def append(self, cell: str) -> None:
        self.packed += cell.replace("\n", " ").encode(errors="replace") + b"\n"

    def __iter__(self) -> Iterator[str]:
        return (line[:-1].decode() for line in io.BytesIO(self.packed))

    @property
    def has_digits(self) -> bool:
        return re.search(rb"\d", self.packed) is not None

    @property
    def has_dates(self) -> bool:
        """As against times of day alone."""
        return re.search(rb"\d{4}|\d[-/. ]\w+[-/. ]\d", self.packed) is not None


@dataclass(frozen=True)
class Table:
    path: Path
    header: Header
    lines: Sequence[int]  # where each data row is in the file
    columns: dict[str, Column]
    whole_rows: list[list[str]]  # empty unless asked for

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def fault(self, row: int | None, message: str) -> InputError:
        """A fault in one data row, or with None in the header."""
        return InputError(f"{self.path}: line {self.header.line if row is None else self.lines[row]}: {message}")

    def reject(self, is_bad: NDArray[np.bool_], why: str | Callable[[int], str]) -> None:
        for row in map(int, np.flatnonzero(is_bad)):
            raise self.fault(row, why if isinstance(why, str) else why(row))

    def differ(self, role: str, other: str) -> bool:
        """Whether two roles are played by two columns."""
        return other in self and self.columns[role] is not self.columns[other]

    def split(self, role: str, separator: str, first: str, second: str) -> bool:
        """Makes two columns of one, and says whether any cell had two parts."""
        whole = self.columns[role]
        self.columns[first], self.columns[second] = Column(whole.heading), Column(whole.heading)
        for cell in whole:
            one, two, *_ = *re.split(separator, cell, maxsplit=1), ""
            self.columns[first].append(one)
            self.columns[second].append(two)
        return self.columns[second].has_digits

    def require(self, *roles: str, fix: str) -> None:
        if absent := [role for role in roles if role not in self]:
            found = ", ".join(repr(heading.text[:40]) for heading in self.header.headings[:30] if heading.text)
            raise self.fault(None, f"no column for {' or '.join(absent)} among {found}. {fix}")


def read_table(
    path: Path,
    roles: Sequence[Role],
    fix: str,
    named: Mapping[str, str] | None = None,
    whole_rows: bool = False,
    max_rows: int = MAX_LINES,
) -> Table:
    """`fix` tells the user how to make the columns known, and `named` gives the headings of some roles outright."""
    named = named or {}
    with open_formats(path) as formats:
        header = find_header(path, formats, roles, named)
        if header is None:
            raise InputError(f"{path}: no row of known column headings in the first {MAX_TITLE_LINES} lines. {fix}")
        columns = {at: Column(header.headings[at]) for found in header.candidates.values() for _, at in found}
        lines = array("i")
        table = Table(path, header, lines, {}, [])
        for line, cells in _data_rows(path, header):
            lines.append(line)
            if len(lines) > max_rows:
                raise table.fault(max_rows, f"past the limit of {max_rows:,} rows. Keep only this season's.")
            for at, column in columns.items():
                column.append(cells[at])
            if whole_rows:
                table.whole_rows.append(cells)
    title_units = us_units_in(header.title_text)
    for role in roles:
        if found := header.candidates.get(role.name):
            column = table.columns[role.name] = _best(table, role, [(rank, columns[at]) for rank, at in found], fix)
            units = (parse_heading(named.get(role.name, "")).unit, column.heading.unit, *title_units & {*role.units})
            column.heading = column.heading._replace(unit=next(filter(None, units), None))
    for name, text in named.items():
        table.require(name, fix=f"The configuration names it {text!r}; correct that.")
    return table


def _best(table: Table, role: Role, ranked: list[tuple[Rank, Column]], fix: str) -> Column:
    """An empty column gives way to the next best, and twins are no matter while they agree."""
    filled = [(rank, column) for rank, column in ranked if column.has_digits]
    rank, column = (filled or ranked)[0]
    rival = next((other for tie, other in filled if tie == rank and _differ(column, other)), None)
    if rival and not role.minor:
        raise table.fault(None, f"{column.heading.text!r} and {rival.heading.text!r} could both be {role.name}. {fix}")
    return column


def _differ(column: Column, other: Column) -> bool:
    """The same words with another unit are the same measurement."""
    one, two = column.heading, other.heading
    return column.packed != other.packed and not (one.words == two.words and one.unit != two.unit)


def _data_rows(path: Path, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Leaves out empty rows, comments, notes, totals and repeats of the header."""
    texts = [heading.text for heading in header.headings]
    width = len(texts)
    named_width = max(at for at, text in enumerate(texts) if text) + 1
    above_data = []
    short_line = wordy_line = None
    has_data = False
    with closing(header.format.rows()) as rows:
        for line, cells in rows:
            first = next(filter(None, cells), "")
            if line > header.line and not wordy_line and _is_wordy(cells):
                wordy_line = line
            if line < header.data_line:
                above_data.append(cells)
                continue
            if not first[:1].isdigit():
                if cells in above_data:
                    continue
                if sum(map(bool, cells)) > 1 and not _numbers_in(cells) and set(texts) & set(cells) - {""}:
                    raise InputError(f"{path}: line {line}: a second table starts here. Keep one table to a file.")
                if _is_remark(first, cells, header):
                    continue
            if any(cells[width:]) or (header.format.by_spaces and len(cells) != width):
                raise InputError(
                    f"{path}: line {line}: {len(cells)} cells under {width} headings. Give each heading one cell, "
                    "and put quotation marks round a cell that holds the delimiter."
                )
            has_data = True
            short_line = line if len(cells) < named_width else None
            yield line, (cells + [""] * width)[:width] if len(cells) != width else cells
    if short_line and header.format.cut_short:
        raise InputError(f"{path}: line {short_line}: the file ends in the middle of a row. Copy or save it again.")
    if wordy_line and not has_data:
        raise InputError(f"{path}: line {wordy_line}: no row under the header has a date or a number. Export it again.")


def _is_wordy(cells: list[str]) -> bool:
    """Not empty, a comment or a row of units."""
    return any(cells) and not cells[0].startswith(("#", "//")) and not any(map(unit_named, cells))


def _is_remark(first: str, cells: list[str], header: Header) -> bool:
    filled, is_full = sum(map(bool, cells)), len(cells) == len(header.headings)
    if cells and cells[0].startswith(("#", "//")):
        return not (is_full and filled > 1 and _NOT_A_COMMENT.fullmatch(cells[0]))
    is_dated = any(map(_DATED.search, cells))
    if summary := _SUMMARY.match(first):  # unless it is the name of a station or a site, such as Mean Creek
        is_placed = any(_numbers_in(cells[at : at + 1]) for _, at in header.candidates.get("lat", ()))
        return not (is_dated or (is_placed and summary["more"].strip(" :")))
    if filled == 1:  # a note, unless it is a row with another delimiter
        return not (is_dated and len(re.findall(r"[,;\t]-?\d", first)) > 1)
    is_prose = header.format.by_spaces and not is_full and _numbers_in(cells) < filled / 2
    is_label = first.endswith(":") and _numbers_in(cells) < 2
    return is_prose or is_label or not (is_dated or _numbers_in(cells) or filled == len(header.headings) > 2)


def _numbers_in(cells: list[str]) -> int:
    return sum(re.match(r"\W*\d", cell) is not None for cell in cells)

"""A table's data rows, kept column by column under the names of their roles, with an account of how they were read."""

import re
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from edge_agent.errors import InputError
from edge_agent.tables.body import data_rows
from edge_agent.tables.formats import Line, open_formats
from edge_agent.tables.header import MAX_TITLE_LINES, Header, Schema, find_header
from edge_agent.tables.headings import Heading, parse_heading, units_said_in, us_units_in
from edge_agent.tables.roles import Rank, Role
from edge_agent.tables.units import unit_named

UNIT_ROLE = Role("unit", (r"^(us ?)?(units?|uom)( of \w+)?$",), minor=True)
MAX_HELD_BYTES_A_ROW = 100  # times the limit on rows, this bounds the memory that a wide table takes
_LINES_NAMED = 10

_T = TypeVar("_T", covariant=True)


@dataclass(frozen=True)
class Parsed(Generic[_T]):
    """A file's rows, and what to tell of how they were read."""

    rows: Sequence[_T]
    notes: list[str]  # which column and unit was taken for what
    skipped: list[str]  # bad rows, by their lines
    doubts: list[str]
    credit: str | None

    @property
    def warnings(self) -> list[str]:
        return [*self.skipped, *self.doubts]


class Column:
    """Cells packed into one buffer, since a season's track has millions."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self.packed = bytearray()
        self.taken_as = ""  # once it is read: its unit, and whatever else was settled about it

    def append(self, cell: str) -> None:
        self.packed += cell.replace("\n", " ").encode(errors="replace") + b"\n"

    def __iter__(self) -> Iterator[str]:
        self.taken_as = self.taken_as or " "
        return self._cells(self.packed)

    @staticmethod
    def _cells(packed: bytearray) -> Iterator[str]:
        start = 0
        while start < len(packed):  # a block at a time, since a copy of the whole would double the memory
            end = packed.index(b"\n", min(start + 65_536, len(packed) - 1))
            yield from packed[start:end].decode().split("\n")
            start = end + 1

    def unit_or(self, usual: str) -> str:
        unit = self.heading.unit or usual
        self.taken_as = f", in {unit}" + ("" if self.heading.unit else " (assumed)")
        return unit

    @property
    def has_digits(self) -> bool:
        return re.search(rb"\d", self.packed) is not None

    @property
    def has_dates(self) -> bool:
        """As against times of day alone."""
        return re.search(rb"\d{4}|\d[-/. ]\w+[-/. ]\d", self.packed) is not None


@dataclass
class Table:
    path: Path
    schema: Schema
    header: Header
    lines: "array[int]" = field(default_factory=lambda: array("i"))  # where each data row is in the file
    columns: dict[str, Column] = field(default_factory=dict)
    series: dict[str, list[Column]] = field(default_factory=dict)  # of roles that many columns may play, in file order
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    _bad_lines: dict[int, str] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def fault(self, row: int | None, message: str) -> InputError:
        """A fault in one data row, or with None in the header."""
        return InputError(f"{self.path}: line {self.header.line if row is None else self.lines[row]}: {message}")

    def skip(self, row: int, why: str) -> None:
        self.skip_line(self.lines[row], why)

    def skip_line(self, line: int, why: str, rows: int | None = None) -> None:
        """A few bad rows are slips. Many mean that the file is misunderstood, and then the first is raised."""
        self._bad_lines.setdefault(line, why)
        bad, rows = len(self._bad_lines), len(self) if rows is None else rows
        if bad > rows / 2 or bad > max(2, rows / 10):
            line, why = min(self._bad_lines.items())
            raise InputError(f"{self.path}: line {line}: {why}")

    def reject(self, is_bad: NDArray[np.bool_], why: str | Callable[[int], str]) -> None:
        for row in map(int, np.flatnonzero(is_bad)):
            self.skip(row, why if isinstance(why, str) else why(row))

    @property
    def is_good(self) -> NDArray[np.bool_]:
        return ~np.isin(self.lines, list(self._bad_lines))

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
        whole.taken_as = ""
        return self.columns[second].has_digits

    def misfits(self, role: str) -> Iterator[tuple[Heading, str]]:
        """The headings that name this role and yet cannot play it, each with the reason."""
        ranks = (
            (heading, each.rank(heading))
            for each in self.schema.roles
            if each.name == role
            for heading in self.header.headings
        )
        return ((heading, rank) for heading, rank in ranks if isinstance(rank, str) and heading.meaning != "-")

    def require(self, *roles: str, fix: str = "") -> None:
        absent, fix = [role for role in roles if role not in self], fix or self.schema.fix
        for role in absent:
            for heading, reason in self.misfits(role):
                raise self.fault(None, f"no column for {role}: {heading.text[:80]!r} {reason}. {fix}")
        if absent:
            found = ", ".join(repr(heading.text[:40]) for heading in self.header.headings[:30] if heading.text)
            raise self.fault(None, f"no column for {' or '.join(absent)} among {found}. {fix}")

    def parsed(self, rows: Sequence[_T]) -> Parsed[_T]:
        played = [*self.columns.items(), *((role, each) for role, many in self.series.items() for each in many)]
        used = [(role, column) for role, column in played if column.taken_as]
        notes = [f"the layout is that of {self.header.layout.name}"] if self.header.layout.name else []
        notes += [f"{role} is {column.heading.text!r}{column.taken_as}".strip() for role, column in used]
        texts = {"", *(column.heading.text for _, column in used)}
        if unused := [repr(heading.text[:40]) for heading in self.header.headings if heading.text not in texts]:
            notes.append(f"columns left out: {', '.join(unused)}")
        bad = sorted(self._bad_lines.items())
        skipped = [f"line {line} is skipped: {why}" for line, why in bad[:_LINES_NAMED]]
        if len(bad) > _LINES_NAMED:
            skipped.append(f"{len(bad) - _LINES_NAMED:,} more bad lines are skipped")
        return Parsed(rows, list(dict.fromkeys([*notes, *self.notes])), skipped, self.doubts, self.header.layout.credit)


def read_table(
    path: Path, schema: Schema, sieve: Callable[[Table, Iterator[Line]], Iterator[Line]] = lambda _, rows: rows
) -> Table:
    """`sieve` sees the rows as they stream by, and may drop some."""
    faults: dict[int, str] = {}
    with open_formats(path) as formats:
        if (header := find_header(path, formats, schema)) is None:
            raise InputError(
                f"{path}: no row of known column headings in the first {MAX_TITLE_LINES} lines. {schema.fix}"
            )
        table = Table(path, schema, header)
        columns = {at: Column(header.headings[at]) for found in header.candidates.values() for _, at in found}
        for line, cells in sieve(table, data_rows(path, header, faults)):
            table.lines.append(line)
            for at, column in columns.items():
                column.append(cells[at])
            _check_size(table, columns)
    for line, why in faults.items():
        table.skip_line(line, why, len(table) + len(faults))
    for column in columns.values():
        if codes := header.layout.cells.get(column.heading.meaning):
            cells, column.packed = list(column), bytearray()
            for cell in cells:
                column.append(codes.get(cell.lower(), cell))
    _assign_roles(table, columns)
    return table


def _check_size(table: Table, columns: dict[int, Column]) -> None:
    most_rows = table.schema.max_rows
    if len(table) > most_rows:
        raise table.fault(most_rows, f"past the limit of {most_rows:,} rows. Keep only this season's.")
    most_bytes = max(MAX_HELD_BYTES_A_ROW * most_rows, 10**7)
    if len(table) % 64 == 0 and sum(len(column.packed) for column in columns.values()) > most_bytes:
        raise table.fault(-1, f"past the limit of {most_bytes // 10**6} MB in the columns that are read. Export less.")


def _assign_roles(table: Table, columns: dict[int, Column]) -> None:
    title_units, named = us_units_in(table.header.title_text), table.schema.named
    phrases = list(units_said_in(table.header.title_text))
    for role in table.schema.roles:
        found = table.header.candidates.get(role.name, [])
        if found and role.many:
            preference = min(((not columns[at].has_digits, rank[0]) for rank, at in found))[1]
            table.series[role.name] = [columns[at] for at in sorted(at for rank, at in found if rank[0] == preference)]
        elif found:
            column = table.columns[role.name] = _best(table, role, [(rank, columns[at]) for rank, at in found])
            said = (each.unit for each in phrases if _speaks_of(each, role, column.heading))
            named_unit = parse_heading(named.get(role.name, "")).unit
            units = (named_unit, column.heading.unit, *said, *title_units & {*role.units})
            column.heading = column.heading._replace(unit=next(filter(None, units), None))
    for name, text in named.items():
        table.require(name, fix=f"The configuration names it {text!r}; correct that.")


def _speaks_of(phrase: Heading, role: Role, heading: Heading) -> bool:
    """Whether a phrase of the title names this role, or this very column, in a unit that it could have."""
    return phrase.unit in role.units and (
        isinstance(role.rank(phrase), tuple) or f" {heading.words} " in f" {phrase.words} "
    )


def take_unit_column(table: Table, columns: Sequence[Column], units: Collection[str]) -> None:
    """A column headed `Unit` gives its unit to those of `columns` that state none."""
    unstated = [
        column for column in columns if not column.heading.unit or column.heading.meaning != column.heading.text
    ]
    if "unit" not in table or not unstated:
        return
    first_rows: dict[str, int] = {}
    for row, cell in enumerate(table.columns["unit"]):
        if cell:
            first_rows.setdefault(unit_named(cell) or cell, row)
        if len(first_rows) > 1:
            text, names = table.columns["unit"].heading.text, " to ".join(name[:20] for name in first_rows)
            raise table.fault(row, f"{text} changes from {names}. Keep one unit to a file.")
    for unit, row in first_rows.items() if not table.header.layout.name else ():
        if unit not in units:
            raise table.fault(row, f"{unstated[0].heading.text} cannot be read in {unit[:40]}. {table.schema.fix}")
        for column in unstated:
            column.heading = column.heading._replace(unit=unit)


def _best(table: Table, role: Role, ranked: list[tuple[Rank, Column]]) -> Column:
    """An empty column gives way to the next best, and twins are no matter while they agree."""
    filled = [(rank, column) for rank, column in ranked if column.has_digits]
    rank, column = (filled or ranked)[0]
    rival = next((other for tie, other in filled if tie == rank and are_rivals(column, other)), None)
    if rival and not role.minor:
        raise table.fault(
            None, f"{column.heading.text!r} and {rival.heading.text!r} could both be {role.name}. {table.schema.fix}"
        )
    for _, other in filled[1:] if not role.minor else ():
        if re.sub(r"[\d ]", "", other.heading.words) == column.heading.words.replace(" ", "") and are_rivals(
            column, other
        ):
            table.doubts.append(f"{other.heading.text} looks like a second sensor, and is not used.")
    return column


def are_rivals(column: Column, other: Column) -> bool:
    """The same words with another unit are the same measurement."""
    one, two = column.heading, other.heading
    return column.packed != other.packed and not (one.words == two.words and one.unit != two.unit)

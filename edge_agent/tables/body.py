"""Tells a table's data rows from the comments, notes, totals and repeats of the header that lie among them."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from edge_agent.errors import InputError
from edge_agent.tables.formats import Line
from edge_agent.tables.header import Header
from edge_agent.tables.units import unit_named

MAX_FAULTS = 10_000
_SUMMARY = re.compile(
    r"(?i)((grand|sub|season|monthly) ?)?(totals?|sum|summe|gesamt|averages?|avg|mean|(max|min)(imum)?)\b(?P<more>\D*)$"
)
_NOT_A_COMMENT = re.compile(r"# ?\d{1,3}\w?|#N/A|#.*[!?]|#+")  # a sample's number, or a spreadsheet's error
_DATED = re.compile(r"\d[-/.: ]\w+[-/.: ]\d|\d:\d\d|(?<![.,])\b(19|20)\d\d(\d{3,10})?\b(?![.,]\d)")


def data_rows(path: Path, header: Header, faults: dict[int, str]) -> Iterator[Line]:
    """Each with one cell for each heading. Rows of the wrong shape go into `faults`, by their lines."""
    texts = [heading.text for heading in header.headings]
    width = len(texts)
    named_width = max(at for at, text in enumerate(texts) if text) + 1
    above_data = []
    short: Line | None = None
    wordy_line = None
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
            if short:  # it was not the last
                yield short
            short, has_data = None, True
            if any(cells[width:]) or (header.format.by_spaces and len(cells) != width):
                faults[line] = (
                    f"{len(cells)} cells under {width} headings. Give each heading one cell, "
                    "and put quotation marks round a cell that holds the delimiter."
                )
                if len(faults) > MAX_FAULTS:
                    raise InputError(f"{path}: line {line}: {faults[line]}")
            elif len(cells) < named_width and header.format.cut_short:
                short = line, (cells + [""] * width)[:width]
            else:
                yield line, (cells + [""] * width)[:width] if len(cells) != width else cells
    if short:
        faults[short[0]] = "the file ends in the middle of a row. Copy or save it again."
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

"""From a file's bytes to rows of cells, within limits.

Only the header can tell which delimiter or worksheet is the right one, so a file is offered in each of its possible
formats, as a function that streams the rows from the top.
"""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from edge_agent.errors import InputError

MAX_BYTES = 200_000_000
MAX_LINES = 3_000_000
MAX_LINE_CHARS = 50_000
MAX_COLUMNS = 1000
MAX_WORKBOOK_BYTES = 100_000_000  # unpacked
MAX_WORKBOOK_TEXT_BYTES = 20_000_000  # of that, in the parts that are held in memory whole: all but the sheets
MAX_SHEETS = 50
MAX_SHEET_ROWS = 1_048_576

Line = tuple[int, list[str]]  # the line's number, and its cells

_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_PADDING = " \t\r\n\x00\x1a\xa0\u200b\u200e\u200f\u202f\u3000\ufeff"


class Format(NamedTuple):
    rows: Callable[[], Generator[Line]]
    by_spaces: bool = False  # an empty cell leaves no trace, so every row must be full
    cut_short: bool = False  # the last line has no end, as in a file that is still being written


@contextmanager
def open_formats(path: Path) -> Iterator[list[Format]]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a plain file. Save the table as a file, and name that.")
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path, f"{MAX_BYTES // 10**6} MB")
        with open_bytes(path) as file:
            start = file.read(4096)
        if start.startswith(b"PK\x03\x04"):
            with _open_workbook(path) as workbook:
                yield [Format(partial(_sheet_rows, path, sheet)) for sheet in workbook.worksheets[:MAX_SHEETS]]
        elif start.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
            raise InputError(f"{path}: an old or locked workbook, or a PDF. Save the table as CSV or xlsx.")
        elif re.match(rb"(?i)(\xef\xbb\xbf)?\s*(<(!doctype|html|\?xml)|\[?\s*\{\s*\")", start):
            raise InputError(f"{path}: line 1: a web page, XML or JSON, and not a table. Export it as CSV or xlsx.")
        else:
            encoding, cut_short = _scan_text(path, start)
            delimited = [partial(_delimited_rows, path, encoding, delimiter) for delimiter in ",;\t|"]
            spaced = Format(partial(_spaced_rows, path, encoding), by_spaces=True)
            yield [*(Format(rows, cut_short=cut_short) for rows in delimited), spaced]
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip archive is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's name and permissions.") from None


def open_bytes(path: Path) -> gzip.GzipFile | io.BufferedReader:
    """Unpacked, if the file is gzipped."""
    with path.open("rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_gzipped else path.open("rb")


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path}: past the limit of {limit}. Export only the dates and columns that are needed.")


def _scan_text(path: Path, start: bytes) -> tuple[str, bool]:
    """The encoding, and whether the last line lacks its end. Counts the lines, to refuse before any is parsed."""
    encoding = next((name for name, marks in _MARKS.items() if start.startswith(marks)), "utf-8")
    if encoding == "utf-8" and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    decoder = codecs.getincrementaldecoder(encoding)()
    feeds = returns = 0
    end = b""
    with open_bytes(path) as file:
        while block := file.read(1 << 20):
            if file.tell() > MAX_BYTES:
                raise _too_large(path, f"{MAX_BYTES // 10**6} MB")
            feeds, returns, end = feeds + block.count(b"\n"), returns + block.count(b"\r"), block[-4:]
            if max(feeds, returns) > MAX_LINES:
                raise _too_large(path, f"{MAX_LINES:,} lines")
            try:
                if encoding == "utf-8":
                    decoder.decode(block)
            except UnicodeDecodeError:
                encoding = "cp1252"  # numbers and dates are the same in any other 8-bit code page
    return encoding, not end.rstrip(b"\x00\x1a").endswith((b"\n", b"\r"))


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(open_bytes(path), encoding, errors="replace") as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE_CHARS + 1), ""), 1):
            if len(line) > MAX_LINE_CHARS:
                raise InputError(
                    f"{path}: line {number}: past the limit of {MAX_LINE_CHARS:,} characters. Is it a table?"
                )
            yield line.lstrip("\ufeff")


def _delimited_rows(path: Path, encoding: str, delimiter: str) -> Generator[Line]:
    # A comment's stray quotation mark must not swallow the lines after it.
    lines = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in _lines(path, encoding)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\n") and cells[-1].count(delimiter) > 1:
                raise csv.Error
            yield line, [cell.strip(_PADDING) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}: line {line}: a quotation mark is never closed. Close it or remove it.") from None


def _spaced_rows(path: Path, encoding: str) -> Generator[Line]:
    """A time stays with its date, and a bracketed unit with its heading."""
    cell = re.compile(r'"[^"]*"|\S+(?:(?<=\d) \d\d?:\d\d\S*|(?<![)\]]) [(\[][^)\]]*[)\]])?')
    for number, line in enumerate(_lines(path, encoding), 1):
        yield number, [text.strip('"') for text in cell.findall(line.strip(_PADDING))]


@contextmanager
def _open_workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file:
        with _workbook_faults(path):
            # zipfile never unpacks more than a part declares, so the declared sizes are a true bound.
            parts = zipfile.ZipFile(file).infolist()
            if sum(part.file_size for part in parts) > MAX_WORKBOOK_BYTES:
                raise _too_large(path, f"{MAX_WORKBOOK_BYTES // 10**6} MB for an unpacked workbook")
            held = [part for part in parts if not part.filename.startswith(("xl/worksheets/", "xl/media/"))]
            if sum(part.file_size for part in held) > MAX_WORKBOOK_TEXT_BYTES:
                raise _too_large(path, f"{MAX_WORKBOOK_TEXT_BYTES // 10**6} MB for a workbook's text and styles")
            if any(part.file_size > max(200 * part.compress_size, 5_000_000) for part in parts):
                raise _too_large(path, "200 to 1 for a workbook's compression")
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        yield workbook


@contextmanager
def _workbook_faults(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its ZIP and XML parsers raise
        raise InputError(f"{path}: not a readable xlsx workbook ({error}). Save it again, or as CSV.") from None


def _sheet_rows(path: Path, sheet: Any) -> Generator[Line]:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _workbook_faults(path):
            batch = [
                (number, [_cell_text(cell) for cell in cells[: MAX_COLUMNS + 1]]) for number, cells in islice(rows, 100)
            ]
        if not batch:
            return
        if batch[-1][0] > MAX_SHEET_ROWS:
            raise _too_large(path, f"{MAX_SHEET_ROWS:,} rows")
        yield from batch


def _cell_text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case datetime():
            whole = (value + timedelta(milliseconds=500)).replace(microsecond=0)  # stored as a fraction of a day
            is_date = whole.time() == time() and "h" not in cell.number_format.lower()
            return (whole.date() if is_date else whole).isoformat()
        case timedelta():
            minutes = round(value.total_seconds() / 60)
            return f"{minutes // 60}:{minutes % 60:02}"
        case float() | int() if re.search(r'(?<!["\\])%', cell.number_format):  # shown as 25%, and stored as 0.25
            return f"{100 * value:.15g}%"
        case float():
            return f"{value:.15g}"
    return str(value).strip(_PADDING)

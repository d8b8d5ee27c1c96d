"""Where the demo leaves its files. It replaces only what an earlier demo wrote and nobody has changed since."""

import hashlib
import itertools
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os.path import lexists
from pathlib import Path

from edge_agent.errors import InputError

USUAL_NAME = "pivot-demo"
CONFIG, LOG, TRUTH, DATABASE, PAGE = "pivot.toml", "serial.log.gz", "truth.csv", "pivot.db", "report.html"
NAMES = (CONFIG, LOG, TRUTH, DATABASE, PAGE, "weather.csv", "irrigation.csv", "probes.csv")
_MANIFEST = ".demo.json"  # the digest of each file, as the demo left it


def choose(wanted: Path | None) -> Path:
    """With none wanted: `pivot-demo`, or the first of `pivot-demo-2`, … that is free, or else a temporary folder."""
    if wanted:
        _refuse_conflict(wanted)
        return wanted
    try:
        tempfile.TemporaryFile(dir=".").close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix=f"{USUAL_NAME}-"))
    names = itertools.chain([USUAL_NAME], (f"{USUAL_NAME}-{number}" for number in itertools.count(2)))
    return next(folder for folder in map(Path, names) if not _conflict(folder))


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Gives a folder to work in, whose files move to `folder` at the end. A demo that is cut short changes none."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another --out.") from None
    with scratch:
        work = Path(scratch.name)
        yield work
        _refuse_conflict(folder)
        (work / _MANIFEST).write_text(json.dumps({name: _digest(work / name) for name in NAMES}))
        for name in (*NAMES, _MANIFEST):
            (work / name).replace(folder / name)


def _refuse_conflict(folder: Path) -> None:
    if conflict := _conflict(folder):
        raise InputError(f"{conflict}, so it has been left alone. Choose another --out, or move it away.")


def _conflict(folder: Path) -> str | None:
    if not folder.is_dir():
        return f"{folder}: this is not a folder" if lexists(folder) else None
    try:
        record = dict(json.loads((folder / _MANIFEST).read_bytes())) if lexists(folder / _MANIFEST) else {}
    except (OSError, ValueError, TypeError):
        return f"{folder / _MANIFEST}: the demo did not write this"
    for path in (folder / name for name in NAMES):
        if lexists(path) and not (path.is_file() and record.get(path.name) == _digest(path)):
            return f"{path}: this has changed since the demo" if record else f"{path}: the demo did not write this"
    journal = folder / f"{DATABASE}-wal"
    return f"{journal}: the database is in use" if journal.exists() and journal.stat().st_size else None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

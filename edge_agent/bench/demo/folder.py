"""Where the demo leaves its files. It replaces only what an earlier demo wrote and nobody has changed since."""

import hashlib
import itertools
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge_agent.errors import InputError

USUAL_NAME = "pivot-demo"
CONFIG, LOG, TRUTH, DATABASE, PAGE = "pivot.toml", "serial.log.gz", "truth.csv", "pivot.db", "report.html"
NAMES = (CONFIG, LOG, TRUTH, DATABASE, PAGE, "weather.csv", "irrigation.csv", "probes.csv")
_RECORD = ".demo.json"  # the digest of each file, as the demo left it


def choose(wanted: Path | None) -> Path:
    """With none wanted: `pivot-demo`, or the first of `pivot-demo-2`, … that is free, or else a temporary folder."""
    if wanted:
        _refuse_obstacle(wanted)
        return wanted
    try:
        tempfile.TemporaryFile(dir=".").close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix=f"{USUAL_NAME}-"))
    names = itertools.chain([USUAL_NAME], (f"{USUAL_NAME}-{number}" for number in itertools.count(2)))
    return next(folder for folder in map(Path, names) if not _obstacle(folder))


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
        _refuse_obstacle(folder)
        (work / _RECORD).write_text(json.dumps({name: _digest(work / name) for name in NAMES}))
        for name in (*NAMES, _RECORD):
            (work / name).replace(folder / name)


def _refuse_obstacle(folder: Path) -> None:
    if obstacle := _obstacle(folder):
        raise InputError(f"{obstacle}, so it has been left alone. Choose another --out, or move it away.")


def _obstacle(folder: Path) -> str | None:
    if not folder.is_dir():
        return f"{folder}: this is not a folder" if _exists(folder) else None
    try:
        record = dict(json.loads((folder / _RECORD).read_bytes())) if _exists(folder / _RECORD) else {}
    except (OSError, ValueError, TypeError):
        return f"{folder / _RECORD}: the demo did not write this"
    for path in (folder / name for name in NAMES):
        if _exists(path) and not (path.is_file() and record.get(path.name) == _digest(path)):
            return f"{path}: this has changed since the demo" if record else f"{path}: the demo did not write this"
    journal = folder / f"{DATABASE}-wal"
    return f"{journal}: the database is in use" if journal.exists() and journal.stat().st_size else None


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""Writes a page or an export so that whoever reads the file meanwhile gets the old one or the new, never half."""

import os
import sys
from pathlib import Path

from edge_agent.errors import InputError

STDOUT = Path("-")


def write_output(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    if path == STDOUT:
        sys.stdout.buffer.write(data)
        return
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot write here ({error.strerror}). Choose another --output.") from None


def _replace(path: Path, data: bytes) -> None:
    if path.exists():
        with path.open("rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                raise InputError(f"{path}: this is a database, and it has been left alone. Choose another --output.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

"""One writer to a database, and a way for others to see whether it is there."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge_agent.errors import AgentError, InputError


def is_claimed(path: Path) -> bool:
    """Whether an agent is running on this database."""
    try:
        with _lock_path(path).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock_path(path: Path) -> Path:
    return Path(f"{path.resolve()}.lock")


@contextmanager
def sole_writer(path: Path, who: str = "agent") -> Iterator[None]:
    """The kernel drops this lock when the process dies, so it is never stale."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = _lock_path(path).open("ab")
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{path}: cannot write here ({error.strerror}). Check --db, and the user.") from None
    with file:
        for _attempt in range(10):  # `is_claimed` holds the lock for an instant
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.05)
        else:
            raise AgentError(f"{path}: another {who} is already using this database. Stop it, or use another --db.")
        yield

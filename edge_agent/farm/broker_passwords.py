"""Adds a user to Mosquitto's password file."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from edge_agent.errors import AgentError, InputError

DEFAULT_PATH = Path("/etc/mosquitto/passwords")


def add_user(path: Path, name: str, password: str, *, replace: bool = False) -> None:
    """The file keeps its owner and mode, and a power cut leaves the old one or the new."""
    if ":" in name or name != name.strip():
        raise InputError(f"Mosquitto's user names cannot hold a colon, or start or end with a space: {name!r}")
    path = path.resolve()
    try:
        lines = path.read_bytes().splitlines() if path.exists() else []
        others = [line for line in lines if not line.startswith(f"{name}:".encode())]
        if others != lines and not replace:
            raise InputError(f"{path} already has {name!r}. Add --replace for a new password; the old one then stops.")
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            new = Path(folder, path.name)
            new.touch(0o600)
            line = _hashed(new, name, password)
            with new.open("wb") as file:
                file.write(b"\n".join([*others, line, b""]))
                file.flush()
                os.fsync(file.fileno())
            _take_permissions(new, path)
            new.replace(path)
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(f"{path}: {error.strerror}. Run this with sudo on the broker's machine.") from None


def reload_mosquitto() -> bool:
    """Whether it has now read the file. Connected pivots stay connected."""
    if not Path("/run/systemd/system").is_dir():
        return False
    return not subprocess.run(["systemctl", "reload", "mosquitto"], capture_output=True).returncode


def _hashed(scratch: Path, name: str, password: str) -> bytes:
    """Through a file, since anyone can read another process's arguments."""
    if not (program := shutil.which("mosquitto_passwd")):
        raise AgentError("mosquitto_passwd is not installed. It comes with the mosquitto package.")
    scratch.write_bytes(f"{name}:{password}\n".encode())
    done = subprocess.run([program, "-U", scratch], capture_output=True, text=True, errors="replace")
    if done.returncode or password.encode() in (line := scratch.read_bytes().rstrip(b"\n")):
        raise AgentError(f"mosquitto_passwd failed: {done.stderr.strip()}")
    return line


def _take_permissions(new: Path, old: Path) -> None:
    if old.exists():
        os.chown(new, old.stat().st_uid, old.stat().st_gid)
        shutil.copymode(old, new)
    elif old == DEFAULT_PATH:
        with suppress(LookupError):  # the broker reads it as its own user
            shutil.chown(new, "mosquitto", "mosquitto")

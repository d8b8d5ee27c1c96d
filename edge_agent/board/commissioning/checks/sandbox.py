"""Paths that work at the command line, but not inside the sandbox of pivot-agent.service."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from edge_agent.board.commissioning.checks.finding import Finding, fault, ok, warning
from edge_agent.config import Config

HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")  # by ProtectHome= and PrivateTmp=


def check_sandbox(config: Config, config_folder: Path, state_folder: Path) -> Iterator[Finding]:
    findings = []
    for key, path in _paths(config):
        is_written = key == "capture.folder"
        home = state_folder if is_written or key.endswith(".port") else config_folder
        # A link is no use if either end of it is hidden.
        ends = [end for end in (path, path.resolve()) if not _is_under(end, config_folder, state_folder)]
        if hidden := next((folder for folder in HIDDEN for end in ends if end.is_relative_to(folder)), None):
            findings.append(fault("sandbox", f"{key} is in {hidden}, which the service cannot see. Move it to {home}."))
        elif is_written and not _is_under(path.resolve(), state_folder):
            findings.append(
                warning(
                    "sandbox",
                    f"{key} is read-only to the service. Move it to {home}, or name it in ReadWritePaths= with "
                    "`systemctl edit pivot-agent`.",
                )
            )
    yield from findings or [ok("sandbox", "the service can reach every path in the configuration")]


def _is_under(path: Path, *folders: Path) -> bool:
    return any(path.is_relative_to(folder.resolve()) for folder in folders)


def _paths(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Path]]:
    """Every file, folder and serial port in the configuration, by key."""
    for name, value in section:
        key = prefix + name
        if isinstance(value, Path) or (name == "port" and str(value).startswith("/")):
            yield key, Path(value)
        elif isinstance(value, BaseModel):
            yield from _paths(value, f"{key}.")
        elif isinstance(value, tuple):
            for number, item in enumerate(value, 1):
                if isinstance(item, BaseModel):
                    yield from _paths(item, f"{key}[{number}].")

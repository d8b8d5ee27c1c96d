"""The card, the database and the cache of masks."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from edge_agent.board.commissioning.checks.finding import Finding, fault, ok, warning
from edge_agent.board.pipeline.fingerprint import check_fingerprint, check_pivot_point
from edge_agent.config import Config
from edge_agent.inputs.soil import prior_soil
from edge_agent.season.field.masks import Analysis
from edge_agent.season.field.setup import build_grid, fingerprint
from edge_agent.store import Store, salvage
from edge_agent.store.retention import DISK_RESERVE_BYTES
from edge_agent.store.schema import AGENT
from edge_agent.times import iso


def check_disk(config: Config, db_path: Path) -> Iterator[Finding]:
    needed = [db_path, *(Path(f"{db_path}{suffix}") for suffix in ("-wal", "-shm", ".lock")), db_path.parent]
    for path in dict.fromkeys(_nearest_existing(path) for path in filter(None, [*needed, config.capture.folder])):
        if not os.access(path, os.W_OK):
            yield fault("disk", _why_unwritable(path))

    folder = _nearest_existing(db_path.parent)
    free_mb = shutil.disk_usage(folder).free / 1e6
    wanted_mb = config.storage.max_mb - (db_path.stat().st_size / 1e6 if db_path.is_file() else 0)
    if config.capture.folder:
        wanted_mb += config.capture.max_mb - sum(file.stat().st_size for file in config.capture.folder.glob("*")) / 1e6
    room = f"{free_mb:,.0f} MB are free in {folder}"
    if free_mb < DISK_RESERVE_BYTES / 1e6:
        yield fault("disk", f"Only {room}. Free some space, with `journalctl --vacuum-size=50M` for a start.")
    elif free_mb < wanted_mb:
        yield warning(
            "disk", f"{room}, and the agent may want {wanted_mb:,.0f} more. Free some space, or lower storage.max_mb."
        )
    else:
        yield ok("disk", room)


def check_database(config: Config, db_path: Path) -> Iterator[Finding]:
    yield from (warning("database", problem) for problem in salvage.problems(db_path))
    if not db_path.exists():
        yield ok("database", f"{db_path} will be made at the first start")
        return
    with Store.open_readonly(db_path) as store:
        if damage := salvage.find_damage(store.db, AGENT):
            yield fault("database", f"{db_path}: {damage}. Restart the service, which salvages it and carries on.")
            return
        check_pivot_point(store, config)
        check_fingerprint(store, fingerprint(config))
        progress = store.progress
        windows = f"{progress.seq} windows, up to {iso(progress.end_s)}" if progress.end_s else "no windows yet"
        yield ok("database", f"{windows}; {store.outbox.count()} messages wait")


def check_masks(config: Config) -> Iterator[Finding]:
    if config.filter.parameters != "selected":
        yield ok("masks", f'not needed, since filter.parameters is "{config.filter.parameters}"')
        return
    grid = build_grid(config)
    analysis = Analysis(config, grid, prior_soil(config, grid))
    if analysis.cached():
        yield ok("masks", "up to date")
    elif not os.access(folder := _nearest_existing(analysis.path.parent), os.W_OK):
        yield warning("masks", f"They will be computed at every start. {_why_unwritable(folder)}")
    else:
        yield warning("masks", "They are missing or stale, which slows the next start. Run `pivot-agent masks`.")


def _nearest_existing(path: Path) -> Path:
    return next(filter(os.path.exists, [path, *path.absolute().parents]))


def _why_unwritable(path: Path) -> str:
    if os.statvfs(path).f_flag & os.ST_RDONLY:
        return f"{path} is on a read-only file system, which is how a failing card shows. See `dmesg`."
    return (
        f"{path} cannot be written by this user. The service writes only in /var/lib/pivot-agent and "
        "/var/cache/pivot-agent. Give it what was copied there with `sudo chown -R pivot-agent: FOLDER`."
    )

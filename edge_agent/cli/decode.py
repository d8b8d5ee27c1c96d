"""`pivot-agent decode`: a log's fixes and readings as JSON lines."""

import json
import logging
import os
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click

from edge_agent.board.serial_setup import line_formats, log_chunks
from edge_agent.cli.options import any_file, log_argument, reading_bar
from edge_agent.config import load_config
from edge_agent.times import iso
from firmware_bridge import Bridge, Event, Fault, Fix, Flow, Reading

_Printed = Fix | Reading | Flow

log = logging.getLogger(__name__)


@click.command()
@log_argument
@click.option("--config", "config_path", type=any_file, help="Needed only for radiometers with a line of their own.")
def command(log_path: Path, config_path: Path | None) -> None:
    """Print the fixes and readings in LOG as JSON lines, with the dates as the receiver sent them.

    LOG is plain bytes, gzipped or not, a capture, or a folder of captures. What was skipped is counted on stderr.
    """
    bridge = Bridge(line_formats=line_formats(load_config(config_path)) if config_path else ())
    skipped = Counter[str]()
    printed = 0
    try:
        with reading_bar("decoding", log_path) as advance:
            for chunk in log_chunks(log_path, advance):
                printed += _print(bridge.feed(chunk), skipped)
            printed += _print(bridge.finish(), skipped)
    except BrokenPipeError:  # `head` has what it wanted; Python would complain again as it flushed at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    if skipped:
        log.info("skipped: %s", ", ".join(f"{count} {cause}" for cause, count in skipped.most_common()))
    if not printed:
        log.warning("%s has no valid fix and no reading. If it is all noise, check the baud.", log_path)


def _print(events: list[Event], skipped: Counter[str]) -> int:
    skipped.update(event.cause for event in events if isinstance(event, Fault))
    lines = [json.dumps(_record(event), separators=(",", ":")) for event in events if isinstance(event, _Printed)]
    sys.stdout.write("".join(f"{line}\n" for line in lines))
    sys.stdout.flush()
    return len(lines)


def _record(event: _Printed) -> dict[str, Any]:
    time = None if event.time_s is None else iso(event.time_s)
    record: dict[str, Any]
    if isinstance(event, Fix):
        record = {"type": "fix", "time": time, "lat": round(event.lat_deg, 9), "lon": round(event.lon_deg, 9)}
    elif isinstance(event, Reading):
        record = {"type": "reading", "id": event.radiometer, "time": time, "t_sys_k": round(event.t_sys_k, 4)}
    else:
        record = {"type": "flow", "time": time, "pressure_kpa": event.pressure_kpa, "flow_l_per_s": event.flow_l_per_s}
    return record | {"port": event.port} if event.port else record

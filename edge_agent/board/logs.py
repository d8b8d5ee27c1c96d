"""A file's events and windows: a serial log, a capture, or a table of readings."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from edge_agent.board.serial_setup import log_chunks, make_bridge
from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.tracks import TrackPoint, is_track_table, read_track
from edge_agent.season.windows.binner import Binner, PlacedReading
from edge_agent.window import Window
from firmware_bridge.events import Event, Fault, Fix

_BATCH_EVENTS = 5000  # a replay commits after each batch, and a capture's chunk may be a single sentence


def events_of(
    path: Path, config: Config, anchor_s: float | None = None, on_progress: Callable[[int], None] | None = None
) -> Iterator[list[Event]]:
    """The file's events, a batch at a time. `on_progress` is told how many of its bytes have been read."""
    if is_track_table(path):
        for point in read_track(path, config):
            yield _track_events(point, config)
        return
    bridge = make_bridge(config, anchor_s)
    batch: list[Event] = []
    try:
        for chunk in log_chunks(path, on_progress):
            batch += bridge.feed(chunk)
            if len(batch) >= _BATCH_EVENTS:
                yield batch
                batch = []
    except InputError:
        yield batch  # what came before the damage still counts
        raise
    yield batch + bridge.finish()


def windows_of(path: Path, config: Config) -> Iterator[Window]:
    """The windows that a replay of the file would store."""
    binner = Binner(config)
    for events in events_of(path, config):
        yield from binner.feed(events)
    if last := binner.peek():
        yield last


def _track_events(point: TrackPoint, config: Config) -> list[Event]:
    """A row's position is a footprint. The pipe was `offset_m` behind it, and that is where its fix goes."""
    plane = config.pivot.plane
    radius_m, bearing_deg = plane.polar(point.lat_deg, point.lon_deg)
    if not 0 < radius_m <= config.pivot.radius_m:
        return [Fault("fix_off_pivot")]
    mount = next(mount for mount in config.radiometer if mount.id == point.radiometer)
    lat_deg, lon_deg = plane.lat_lon(radius_m, bearing_deg - math.degrees(mount.offset_m / radius_m))
    return [
        Fix(point.time_s, lat_deg, lon_deg, port=mount.id),
        PlacedReading(point.time_s, mount.id, None, point.t_sys_k, place=(radius_m, bearing_deg)),
    ]

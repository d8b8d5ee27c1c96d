"""`pivot-agent record`: every port's bytes, with their timing, into one capture."""

import logging
import math
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

import click

from edge_agent.board.serial_setup import DEFAULT_BAUD, load_live_config, port_bauds
from edge_agent.board.service.lifecycle import Lifecycle, Stopped
from edge_agent.cli.options import any_file, progress_bar
from edge_agent.errors import AgentError, InputError
from firmware_bridge import Chunk
from firmware_bridge.io.capture import HEADER, Blocks
from firmware_bridge.io.gpsd import check_port_name
from firmware_bridge.io.ports import Ports

TURN_S = 0.25
BLOCK_S = 2  # all that a crash can cost

log = logging.getLogger(__name__)


@click.command()
@click.argument("out_path", metavar="CAPTURE", type=any_file)
@click.option("--config", "config_path", type=any_file, help="Record the ports that this configuration names.")
@click.option("--port", "names", multiple=True, type=check_port_name, metavar="PORT", help="Or these; may be repeated.")
@click.option("--baud", type=click.IntRange(300, 4_000_000), default=DEFAULT_BAUD, show_default=True, help="Of --port.")
@click.option("--seconds", type=click.FloatRange(0, min_open=True), help="Stop after this long.  [default: at Ctrl-C]")
def command(out_path: Path, config_path: Path | None, names: tuple[str, ...], baud: int, seconds: float | None) -> None:
    """Write all that the serial ports deliver to the new file CAPTURE, for `decode`, `replay` and `play`."""
    if names:
        bauds = dict.fromkeys(names, baud)
    elif config_path:
        bauds = port_bauds(load_live_config(config_path))
    else:
        raise InputError("nothing to record. Give --config, or --port once for each port.")
    lifecycle = Lifecycle()
    with _create(out_path) as file, closing(Ports(bauds)) as ports:
        recorded = _record(ports, file, seconds or math.inf, lifecycle)
    for name, state in ports.states().items():
        log.info("%s: %d bytes%s", name, recorded[name], state["detail"] and f" ({state['detail']})")
    if not recorded:
        out_path.unlink()
        raise AgentError("no port delivered anything, so no capture was kept")


def _create(path: Path) -> BinaryIO:
    try:
        return path.open("xb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a new file in a folder that you can write to.") from None


def _record(ports: Ports, file: BinaryIO, seconds: float, lifecycle: Lifecycle) -> Counter[str]:
    """Gives each port's count of bytes."""
    blocks, recorded = Blocks(BLOCK_S), Counter[str]()

    def keep(chunks: list[Chunk]) -> None:
        for chunk in chunks:
            recorded[chunk.port] += len(chunk.data)
            file.write(blocks.add(chunk))

    file.write(HEADER)
    with progress_bar("recording", None, "B") as bar, suppress(Stopped):
        while ports.now_s < seconds:
            lifecycle.beat()
            keep(ports.read(TURN_S))
            file.write(blocks.flush_if_old(ports.now_s))
            file.flush()
            bar.update(recorded.total() - bar.n)
    ports.close()
    while chunks := ports.read(0):
        keep(chunks)
    file.write(blocks.flush())
    return recorded

"""`pivot-agent play`: a log into pseudo-terminals or real serial ports."""

import logging
import math
import termios
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import click

from edge_agent.board.serial_setup import DEFAULT_BAUD, log_chunks
from edge_agent.board.service.lifecycle import Lifecycle, Stopped
from edge_agent.cli.options import log_argument, reading_bar
from edge_agent.errors import InputError
from firmware_bridge.rig.faults import Faults, with_faults
from firmware_bridge.rig.outlets import Outlet, PseudoTerminal, SerialOutlet
from firmware_bridge.rig.player import play
from firmware_bridge.rig.script import cues_of

log = logging.getLogger(__name__)

_rate_option = partial(click.option, type=click.FloatRange(0, 3600), default=0.0, metavar="N")


def _speed(text: str) -> float:
    with suppress(ValueError):
        if (speed := math.inf if text == "max" else float(text)) > 0:
            return speed
    raise ValueError('give a number above 0, or "max"')


@click.command(context_settings={"show_default": True})
@log_argument
@click.option("--link", "links", multiple=True, metavar="[PORT=]PATH", help="Make a pseudo-terminal, linked at PATH.")
@click.option("--device", "devices", multiple=True, metavar="[PORT=]PATH", help="Write to this real serial port.")
@click.option("--baud", type=click.IntRange(300, 4_000_000), default=DEFAULT_BAUD, help="Of --device.")
@click.option("--speed", type=_speed, default="1", metavar="N|max", help="Times faster than it happened.")
@click.option("--longest-pause", "pause_s", type=click.FloatRange(0), default=600.0, help="In seconds of the log.")
@click.option("--stay", is_flag=True, help="Keep the ports open after the end, until Ctrl-C.")
@click.option("--seed", type=int, default=0, help="The same seed gives the same faults.")
@click.option("--corrupt", "corrupt_share", type=click.FloatRange(0, 1), default=0.0, help="Share of lines damaged.")
@_rate_option("--drop-outs", "drop_outs_per_h", help="Times an hour that a port goes quiet.")
@_rate_option("--unplugs", "unplugs_per_h", help="Times an hour that a pseudo-terminal is unplugged.")
@_rate_option("--clock-jumps", "clock_jumps_per_h", help="Times an hour that the GPS's time goes wild.")
def command(
    log_path: Path,
    links: tuple[str, ...],
    devices: tuple[str, ...],
    baud: int,
    speed: float,
    pause_s: float,
    stay: bool,
    **faults: Any,
) -> None:
    """Feed LOG to serial ports, for an unmodified `run` to read.

    PORT is a port's name in a capture. A PATH without one takes all the rest. A pseudo-terminal waits for its reader,
    and never goes faster than it is read.
    """
    if not links and not devices:
        raise InputError("nowhere to play to. Give --link PATH for a pseudo-terminal, or --device for a real port.")
    if devices and faults["unplugs_per_h"]:
        raise InputError("--unplugs works only with --link. A real port has to be unplugged by hand.")
    lifecycle, tally = Lifecycle(), Counter[str]()
    with suppress(Stopped), ExitStack() as stack:
        cues = cues_of(log_chunks(log_path, stack.enter_context(reading_bar("playing", log_path))), pause_s)
        if not (first := next(cues, None)):
            raise InputError(f"{log_path}: there is nothing in it to play")
        outlets: dict[str, Outlet] = {}
        _open(links, partial(PseudoTerminal, beat=lifecycle.beat), outlets, stack)
        _open(devices, partial(SerialOutlet, baud=baud), outlets, stack)
        if links:
            log.info("waiting for a reader on %s", ", ".join(link.rpartition("=")[2] for link in links))
        ports = play(with_faults(chain([first], cues), Faults(**faults), tally), outlets, speed, lifecycle.beat)
        if unknown := outlets.keys() - ports - {""}:
            known = f"It has {', '.join(sorted(ports))}." if any(ports) else "A plain log has none: leave PORT= out."
            raise InputError(f"{log_path} has no port {min(unknown)}. {known}")
        log.info("played to the end%s", "".join(f", {count} {fault}" for fault, count in tally.items()))
        while stay:
            lifecycle.beat()
            time.sleep(0.2)


def _open(targets: tuple[str, ...], make: Callable[[Path], Outlet], into: dict[str, Outlet], stack: ExitStack) -> None:
    for target in targets:
        port, _, path = target.rpartition("=")
        if port in into:
            raise InputError(f"{target}: each port can go to one place only. Name the ports, as PORT=PATH.")
        try:
            into[port] = stack.enter_context(closing(make(Path(path))))
        except (OSError, termios.error, ValueError) as error:
            raise InputError(f"cannot play to {path}: {error}") from None

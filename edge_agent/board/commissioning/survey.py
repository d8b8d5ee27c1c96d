"""What a log tells of a pivot that has no configuration yet: where it stands, and which radiometers it carries."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from edge_agent.board.commissioning.centre import Centre, Unfit, fit_centre
from edge_agent.board.serial_setup import log_chunks
from edge_agent.errors import InputError
from firmware_bridge import Bridge, Event, Fix, Reading

_LEAST_FRAMES = 3
_LEAST_SHARE = 0.01


def survey(log_path: Path, on_progress: Callable[[int], None]) -> tuple[Centre, list[str]]:
    frames: Counter[str] = Counter()

    def fixes() -> Iterator[Fix]:
        for event in _events(log_path, on_progress):
            if isinstance(event, Fix):
                yield event
            elif isinstance(event, Reading):
                frames[event.radiometer] += 1

    try:
        centre = fit_centre(fixes())
    except Unfit as error:
        raise InputError(f"{log_path}: {error}") from None
    # A rare id is a corrupt frame that passed its checksum.
    least = max(_LEAST_FRAMES, _LEAST_SHARE * max(frames.values(), default=0))
    return centre, sorted(id_ for id_, count in frames.items() if count >= least)


def _events(log_path: Path, on_progress: Callable[[int], None]) -> Iterator[Event]:
    bridge = Bridge()
    for chunk in log_chunks(log_path, on_progress):
        yield from bridge.feed(chunk)
    yield from bridge.finish()

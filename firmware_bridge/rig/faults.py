"""Seeded faults. They are timed by the log, so one seed gives the same bytes at any speed."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from random import Random

from firmware_bridge.rig.script import Cue
from firmware_bridge.timing.utc import DAY_S, HOUR_S, ROLLOVER_S
from firmware_bridge.wire.framing import sentence

DROP_OUT_S = (10, 300)
JUMP_EPOCHS = (1, 5)
JUMPS_S = (-ROLLOVER_S, -DAY_S, -3 * HOUR_S, 5 * HOUR_S, DAY_S, 30 * DAY_S, 3650 * DAY_S)

_GPS = re.compile(rb"\$([A-OQ-Z][A-Z](?:RMC|GGA|GLL|GNS|ZDA),[ -#%-)+-~]*)\*[0-9A-Fa-f]{2}")


@dataclass(frozen=True)
class Faults:
    """`corrupt_share` is of the lines. The rates are averages for each hour of the log."""

    seed: int = 0
    corrupt_share: float = 0
    drop_outs_per_h: float = 0
    unplugs_per_h: float = 0
    clock_jumps_per_h: float = 0


class _Schedule:
    """Random moments at an average rate. Each kind of fault has its own, so adding one does not move another."""

    def __init__(self, seed: str, per_h: float) -> None:
        self.random = Random(seed)
        self._per_s = per_h / HOUR_S
        self._next_s = self._wait_s()

    def due(self, at_s: float) -> bool:
        if at_s < self._next_s:
            return False
        self._next_s = at_s + self._wait_s()
        return True

    def _wait_s(self) -> float:
        return self.random.expovariate(self._per_s) if self._per_s else math.inf


def with_faults(cues: Iterable[Cue], faults: Faults, tally: Counter[str]) -> Iterator[Cue]:
    """Counts each fault in `tally`."""
    noise = Random(f"{faults.seed} noise")
    drop_outs = _Schedule(f"{faults.seed} drop-outs", faults.drop_outs_per_h)
    unplugs = _Schedule(f"{faults.seed} unplugs", faults.unplugs_per_h)
    jumps = _Schedule(f"{faults.seed} jumps", faults.clock_jumps_per_h)
    quiet_until_s: dict[str, float] = {}
    jump_s, jump_epochs, last_s = 0, 0, 0.0
    for at_s, port, data in cues:
        if unplugs.due(at_s):
            tally["unplugs"] += 1
            yield Cue(at_s, port, b"")
        if drop_outs.due(at_s):
            tally["drop-outs"] += 1
            quiet_until_s[port] = at_s + drop_outs.random.uniform(*DROP_OUT_S)
        if jump_epochs and at_s > last_s:
            jump_epochs -= 1
        elif not jump_epochs and jumps.due(at_s):
            tally["clock jumps"] += 1
            jump_s, jump_epochs = jumps.random.choice(JUMPS_S), jumps.random.randint(*JUMP_EPOCHS)
        last_s = at_s
        if at_s < quiet_until_s.get(port, 0):
            continue
        if jump_epochs:
            data = shift_time(data, jump_s)
        if noise.random() < faults.corrupt_share:
            tally["corrupt lines"] += 1
            data = _corrupt(data, noise)
        yield Cue(at_s, port, data)


def shift_time(data: bytes, shift_s: int) -> bytes:
    """Moves the time and date in each GPS sentence, and mends its checksum."""

    def shifted(match: re.Match[bytes]) -> bytes:
        try:
            return sentence(",".join(_shift_fields(match[1].decode().split(","), shift_s))).rstrip()
        except (ValueError, IndexError, OverflowError):  # it has no time to move
            return match[0]

    return _GPS.sub(shifted, data)


def _shift_fields(fields: list[str], shift_s: int) -> list[str]:
    kind = fields[0][2:]
    place = 5 if kind == "GLL" else 1
    day, day_format = (
        (fields[9], "%d%m%y") if kind == "RMC" else ("".join(fields[2:5]) if kind == "ZDA" else "01012000", "%d%m%Y")
    )
    moment = datetime.strptime(f"{day} {fields[place][:6]}", f"{day_format} %H%M%S").replace(tzinfo=UTC)
    moment += timedelta(seconds=shift_s)
    fields[place] = f"{moment:%H%M%S}{fields[place][6:]}"
    if kind == "RMC":
        fields[9] = f"{moment:%d%m%y}"
    elif kind == "ZDA":
        fields[2:5] = f"{moment:%d,%m,%Y}".split(",")
    return fields


def _corrupt(data: bytes, random: Random) -> bytes:
    """A flipped bit, a line cut short, or a burst of noise."""
    at = random.randrange(len(data))
    flipped = data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]
    return random.choice([flipped, data[: at + 1], data[:at] + random.randbytes(random.randint(1, 40)) + data[at:]])

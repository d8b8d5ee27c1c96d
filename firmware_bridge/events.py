"""What the bridge makes of the bytes. Times are seconds since 1970 in UTC, and None until a date is known.

An event never changes once it is given out. Those that come by the million are not `frozen` all the same, because
that makes them four times as slow to build.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Chunk:
    """Bytes as one port delivered them. A plain log has no arrival time, and its port is ""."""

    port: str
    data: bytes
    monotonic_s: float | None = None


@dataclass(slots=True, unsafe_hash=True)
class Fix:
    """One receiver epoch with a valid position."""

    time_s: float | None
    lat_deg: float
    lon_deg: float
    port: str = ""


@dataclass(slots=True, unsafe_hash=True)
class Reading:
    """One radiometer frame."""

    time_s: float | None
    radiometer: str
    seq: int | None
    t_sys_k: float
    port: str = ""


@dataclass(slots=True, unsafe_hash=True)
class Flow:
    """One frame from the pipe's pressure switch or flow meter."""

    time_s: float | None
    pressure_kpa: float | None
    flow_l_per_s: float | None
    port: str = ""


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has gone on, with no position."""

    time_s: float


@dataclass(frozen=True, slots=True)
class Fault:
    """Something was skipped. `radiometer` is set where a frame was whole but its value is of no use."""

    cause: str
    port: str = ""
    radiometer: str | None = None


Event = Fix | Reading | Flow | Tick | Fault

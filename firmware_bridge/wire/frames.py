"""The radiometer and flow frames. No maker publishes a wire format, so these are this project's own.

$PRADS,<id>,<seq>,<I>,<Q>,<U>,<V>,<load_power>,<load_kelvin>*hh
$PRADT,<id>,<seq>,<t_sys_kelvin>*hh
$PRADF,<pressure_kpa>,<flow_l_per_s>*hh
"""

import math
import re

from firmware_bridge.events import Fault, Flow, Reading

FRAME_PREFIXES = ("$PRADS,", "$PRADT,", "$PRADF,")
SEQ_MODULUS = 65_536

# Soil's own emission is polarised by a twentieth at 30° from the vertical, and even calm water by only about a third
# at 50°. A transmitter is wholly polarised. Past one half it outshines the ground, and what is left after taking it
# away is a small difference of two large numbers, which carries the receiver's gain error several times over.
MAX_POLARISED_SHARE = 0.5

# These only catch what no instrument could mean. Whether a temperature suits the soil is judged after calibration.
_MAX_KELVIN = 1000
_PRESSURE_RANGE_KPA = (-101, 5000)
_FLOW_RANGE_L_PER_S = (-10, 5000)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", re.ASCII)


def read_frame(text: str, port: str) -> Reading | Flow | Fault:
    """A frame, without its time. Raises ValueError where the fields are not those of its kind."""
    kind, *fields = text.split(",")
    if kind == "$PRADF":
        return _flow(fields, port)
    radiometer, seq, *values = fields
    if not 0 < len(radiometer) <= 32 or not radiometer.isprintable():
        raise ValueError("not an id")
    if kind == "$PRADS":
        return stokes_reading(radiometer, read_seq(seq), [read_number(value) for value in values], port)
    (t_sys_k,) = values
    return kelvin_reading(radiometer, read_seq(seq), read_number(t_sys_k), port)


def read_number(text: str) -> float:
    """Stricter than `float`, which takes "nan", "inf" and "1_0"."""
    if not _NUMBER.fullmatch(text):
        raise ValueError("not a number")
    return float(text)


def read_seq(text: str) -> int:
    if not text.isdigit() or int(text) >= SEQ_MODULUS:
        raise ValueError("not a frame count")
    return int(text)


def stokes_reading(radiometer: str, seq: int | None, values: list[float], port: str) -> Reading | Fault:
    """The unpolarised power, scaled to kelvin by the reference load."""
    total, q, u, v, load_power, load_kelvin = values
    if min(total, load_power, load_kelvin) <= 0:
        return Fault("out_of_range", port, radiometer)
    polarised = math.hypot(q, u, v)
    if polarised > MAX_POLARISED_SHARE * total:
        return Fault("interference", port, radiometer)
    return kelvin_reading(radiometer, seq, (total - polarised) / load_power * load_kelvin, port)


def kelvin_reading(radiometer: str, seq: int | None, t_sys_k: float, port: str) -> Reading | Fault:
    if not 0 < t_sys_k < _MAX_KELVIN:
        return Fault("out_of_range", port, radiometer)
    return Reading(None, radiometer, seq, t_sys_k, port)


def _flow(fields: list[str], port: str) -> Flow | Fault:
    pressure_kpa, flow_l_per_s = (read_number(field) if field else None for field in fields)
    if pressure_kpa is None and flow_l_per_s is None:
        raise ValueError("neither pressure nor flow")
    for value, (low, high) in (pressure_kpa, _PRESSURE_RANGE_KPA), (flow_l_per_s, _FLOW_RANGE_L_PER_S):
        if value is not None and not low <= value <= high:
            return Fault("out_of_range", port)
    return Flow(None, pressure_kpa, flow_l_per_s, port)

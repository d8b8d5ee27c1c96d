"""The radiometer and flow frames. No maker publishes a wire format, so these are this project's own.

$PRADS,<id>,<seq>,<I>,<Q>,<U>,<V>,<load_power>,<load_kelvin>*hh
$PRADT,<id>,<seq>,<t_sys_kelvin>*hh
$PRADF,<pressure_kpa>,<flow_l_per_s>*hh
"""

import math
import re
from collections.abc import Iterable

from firmware_bridge.events import Fault, Flow, Reading

FRAME_PREFIXES = {"$PRADS,", "$PRADT,", "$PRADF,"}
SEQ_MODULUS = 65_536

# Soil's own emission is polarised by a twentieth at 30° from the vertical, and even calm water by only about a third
# at 50°. A transmitter is wholly polarised. Past one half it outshines the ground, and what is left after taking it
# away is a small difference of two large numbers, which carries the receiver's gain error several times over.
MAX_POLARISED_SHARE = 0.5

# These only catch what no instrument could mean. Whether a temperature suits the soil is judged after calibration.
_MAX_KELVIN = 1000
_PRESSURE_RANGE_KPA = (-101, 5000)
_FLOW_RANGE_L_PER_S = (-10, 5000)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d\d?)?"  # `float` alone would take "nan" and "1_0"
# Plain decimals take the first, quicker branch, and `float` finishes the check.
_FRAME = re.compile(rf"\$PRAD[ST],([ -+\--~]{{1,32}}),(\d+),([-+.0-9,]+|{_NUMBER}(?:,{_NUMBER})*)", re.ASCII)


def read_frame(text: str, port: str) -> Reading | Flow | Fault:
    """A frame, without its time. Raises ValueError where the fields are not those of its kind."""
    if text[5] == "F":
        return _flow(text.split(",")[1:], port)
    if not (frame := _FRAME.fullmatch(text)):
        raise ValueError("not an id, a frame count and numbers")
    radiometer, count, values = frame.groups()
    if (seq := int(count)) >= SEQ_MODULUS:
        raise ValueError("not a frame count")
    if text[5] == "T":
        return kelvin_reading(radiometer, seq, float(values), port)
    return stokes_reading(radiometer, seq, map(float, values.split(",")), port)


def read_number(text: str) -> float:
    if not re.fullmatch(_NUMBER, text, re.ASCII):
        raise ValueError("not a number")
    return float(text)


def stokes_reading(radiometer: str, seq: int | None, values: Iterable[float], port: str) -> Reading | Fault:
    """The unpolarised power, scaled to kelvin by the reference load."""
    total, q, u, v, load_power, load_kelvin = values
    if total <= 0 or load_power <= 0 or load_kelvin <= 0:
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

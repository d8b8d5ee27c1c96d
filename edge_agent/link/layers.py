"""A map layer on the wire: one byte for each cell, in base64.

A cell's value is `offset + step * byte`, or the exponential of that where `log` is true. The byte 255 means
no value. Each layer spans only its own range, so the rounding is at most 1/500 of that range.
"""

import base64
import math
from typing import Any

import numpy as np

from estimator.soil import Array

MISSING = 255


def encode_layer(values: Array, *, log: bool = False) -> dict[str, Any]:
    """`log` suits a positive quantity that spans orders of magnitude."""
    if log:
        values = np.log(np.where(values > 0, values, np.nan))
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    offset = math.floor(low * 1e6) / 1e6
    step = math.ceil((high - offset) / (MISSING - 1) * 1e9) / 1e9
    codes = np.where(known, np.rint((values - offset) / (step or 1)), MISSING).astype(np.uint8)
    layer = {"offset": offset, "step": step, "data": base64.b64encode(codes.tobytes()).decode()}
    return layer | {"log": True} if log else layer


def decode_layer(layer: Any, cells: int) -> Array:
    """The values, with NaN for none. Anything but a layer of that many cells raises ValueError."""
    try:
        codes = np.frombuffer(base64.b64decode(layer["data"], validate=True), np.uint8)
        offset, step = float(layer["offset"]), float(layer["step"])
    except (KeyError, TypeError, OverflowError):
        raise ValueError("not a map layer") from None
    if len(codes) != cells:
        raise ValueError(f"a map layer has {len(codes)} cells, and its field {cells}")
    with np.errstate(over="ignore", invalid="ignore"):
        values = offset + step * codes
        if layer.get("log") is True:
            values = np.exp(values)
    return np.where((codes != MISSING) & np.isfinite(values), values, np.nan)

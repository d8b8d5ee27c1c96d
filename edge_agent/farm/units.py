"""Growers who work in inches get them at the last moment. Everything stored or sent is metric."""

from edge_agent.config.irrigation import M3_PER_ACRE_FOOT, MM_PER_INCH

__all__ = ["M3_PER_ACRE_FOOT", "MM_PER_INCH", "M_PER_FOOT", "in_units", "volume_text"]

M_PER_FOOT = 0.3048
_US_UNITS = {"mm": ("in", MM_PER_INCH), "m3": ("acre_feet", M3_PER_ACRE_FOOT)}

Row = dict[str, str | float | None]


def in_units(row: Row, units: str) -> Row:
    """With "in", each key that ends in _mm or _m3 is renamed, and its value converted."""
    converted: Row = {}
    for key, value in row.items():
        name, _, unit = key.rpartition("_")
        if units == "in" and unit in _US_UNITS and not isinstance(value, str):
            unit, size = _US_UNITS[unit]
            key, value = f"{name}_{unit}", value and round(value / size, 2)
        converted[key] = value
    return converted


def volume_text(volume_m3: float, units: str) -> str:
    return f"{volume_m3 / M3_PER_ACRE_FOOT:,.1f} acre-feet" if units == "in" else f"{volume_m3:,.0f} m³"

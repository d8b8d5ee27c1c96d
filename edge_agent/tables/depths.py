"""Depths in the soil, as columns of a table."""

import numpy as np

from edge_agent.config.files import UnitSystem
from edge_agent.tables.numbers import check_range, read_length_mm, read_numbers
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Table
from edge_agent.tables.units import MM_PER
from estimator.soil import Array

_TOP, _BOTTOM = (
    "top|upper|from|ud|udepth|(start|begin|min) depth|depth (start|begin|min)",
    "bottom|bot|lower|to|ld|ldepth|(end|max) depth|depth (end|max)",
)
DEPTH_ROLES = (
    Role("top", (_TOP,), units=MM_PER),
    Role("bottom", (_BOTTOM,), units=MM_PER),
    Role("depth", ("depth|tiefe|profondeur|profundidad",), f"{_TOP}|{_BOTTOM}|snow|root|water", MM_PER),
)
SENSOR_REACH_CM = 2.5


def read_depths_cm(table: Table, system: UnitSystem | None) -> tuple[Array, Array]:
    """Top and bottom. One column may hold both, as in 0-20, or the depth of a buried sensor."""
    is_span = "bottom" in table or table.split("depth", r"""(?<=[\d"mn])\s*(?:-|–|to)\s*(?=\d)""", "top", "bottom")
    roles = ("top" if "top" in table else "depth" if "depth" in table else "bottom", "bottom" if is_span else "top")
    top, bottom = (table.columns[role] for role in roles)
    for role in roles:  # a unit in either column's heading or cells is that of both
        read_numbers(table, role)
    unit = bottom.heading.unit or top.heading.unit
    for column in (top, bottom):
        column.heading = column.heading._replace(unit=column.heading.unit or unit)
    top_cm, bottom_cm = (read_length_mm(table, role, system, "cm") / 10 for role in roles)
    if not ((top_cm > 0) | (bottom_cm > 0)).any():  # heights, below the surface
        top_cm, bottom_cm = np.abs(top_cm), np.abs(bottom_cm)
    least_cm = 2.5 if not (unit or system) else 1 if is_span else 0  # any less, and it is probably in metres
    check_range(table, roles[1], bottom_cm, least_cm, 500, "cm", "Put the right unit in the heading, as in depth_m.")
    if not (unit or system) and (bottom_cm % 5 > 0).any() and not (bottom_cm % 6 > 0).any():
        table.doubts.append(f"{bottom.heading.text} is taken as cm. If it is in inches, say so in the heading.")
    is_sensor = (top_cm == bottom_cm) & (top is not bottom or not is_span)
    top_cm, bottom_cm = np.where(is_sensor, around_sensor_cm(top_cm), (top_cm, bottom_cm))
    return top_cm, bottom_cm


def around_sensor_cm(depth_cm: Array) -> tuple[Array, Array]:
    return np.maximum(depth_cm - SENSOR_REACH_CM, 0), depth_cm + SENSOR_REACH_CM

"""Features as text."""

import json

from edge_agent.farm.export.features import Feature
from edge_agent.farm.export.outline import outline
from edge_agent.geometry import Plane


def as_csv(features: list[Feature]) -> str:
    """Not the `csv` module, which before Python 3.12 cannot quote all text and yet leave a missing number empty."""
    rows = (map(_cell, feature.properties.values()) for feature in features)
    return "".join(",".join(row) + "\r\n" for row in (features[0].properties, *rows))


def as_geojson(plane: Plane, features: list[Feature]) -> str:
    """One feature a line, so that the file suits `grep` and `diff`."""
    lines = (
        json.dumps(
            {"type": "Feature", "properties": properties, "geometry": outline(plane, patch)},
            separators=(",", ":"),
            allow_nan=False,
        )
        for patch, properties in features
    )
    return '{"type":"FeatureCollection","features":[\n' + ",\n".join(lines) + "\n]}\n"


def _cell(value: str | float | None) -> str:
    """Text is always quoted, since some spreadsheets also split at semicolons and tabs."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(tuple("=+-@")):
        value = "'" + value  # or a spreadsheet would run it as a formula
    return '"' + value.replace('"', '""') + '"'

"""Features as text."""

import csv
import io
import json

from edge_agent.farm.export.features import Feature
from edge_agent.farm.export.outline import outline
from edge_agent.geometry import Plane


def as_csv(features: list[Feature]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(features[0].properties)
    # Text is always quoted, since some spreadsheets also split at semicolons and tabs.
    rows = (map(_inert, feature.properties.values()) for feature in features)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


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


def _inert(value: str | float | None) -> str | float | None:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and (value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(tuple("=+-@"))):
        return "'" + value
    return value

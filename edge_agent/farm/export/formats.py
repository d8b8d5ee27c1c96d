"""Rows as CSV, and features as GeoJSON, KML or an Esri shapefile. All positions are in WGS 84."""

import io
import json
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from edge_agent.farm.export.features import Feature
from edge_agent.farm.export.outline import Ring, outline
from edge_agent.farm.units import Row
from edge_agent.geometry import Plane

_WGS_84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)
# A shapefile's column has at most ten letters to its name. Others are simply cut short.
_SHORT_NAMES = {
    "speed_percent": "speed_pct",
    "depletion_": "depl_",
    "arrives_in_days": "arrives_d",
    "stress_in_days": "stress_d",
    "stress_earliest_days": "earliest_d",
    "stress_latest_days": "latest_d",
    "bearing_deg": "bearing",
    "ks_m_per_day": "ks_m_d",
    "alpha_per_m": "alpha_m",
    "irrigation_": "irrig_",
    "drainage_": "drain_",
    "acre_feet": "acft",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_csv(rows: list[Row]) -> str:
    """Not the `csv` module, which before Python 3.12 cannot quote all text and yet leave a missing number empty."""
    lines = (map(_cell, row.values()) for row in rows)
    return "".join(",".join(line) + "\r\n" for line in (rows[0], *lines))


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


def as_kml(plane: Plane, features: list[Feature]) -> str:
    """Outlines only, so that the crop shows through. Each feature's values are in its balloon."""
    kml = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _nest(kml, "Document")
    _nest(ElementTree.SubElement(document, "Style", id="outline"), "PolyStyle/fill", "0")
    for patch, properties in features:
        mark = _nest(document, "Placemark")
        _nest(mark, "name", " ".join(f"{key} {properties[key]}" for key in ("ring", "sector") if key in properties))
        _nest(mark, "styleUrl", "#outline")
        data = _nest(mark, "ExtendedData")
        for key, value in properties.items():
            _nest(ElementTree.SubElement(data, "Data", name=key), "value", "" if value is None else str(value))
        shapes = _nest(mark, "MultiGeometry")
        for rings in _polygons(outline(plane, patch)):
            polygon = _nest(shapes, "Polygon")
            for is_hole, ring in enumerate(rings):
                path = f"{'inner' if is_hole else 'outer'}BoundaryIs/LinearRing/coordinates"
                _nest(polygon, path, " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in ring))
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(kml, "unicode") + "\n"


def as_shapefile(plane: Plane, features: list[Feature]) -> dict[str, bytes]:
    """Its five files, by their endings."""
    import shapefile  # type: ignore[import-untyped]

    shp, shx, dbf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with shapefile.Writer(shp=shp, shx=shx, dbf=dbf, shapeType=shapefile.POLYGON, encoding="utf-8") as writer:
        for key in features[0].properties:
            values = [value for _, properties in features if (value := properties[key]) is not None]
            name = re.sub("|".join(_SHORT_NAMES), lambda long: _SHORT_NAMES[long[0]], key)[:10]
            if any(isinstance(value, str) for value in values):
                writer.field(name, "C", min(max(len(str(value).encode()) for value in values) or 1, 254))
            else:
                writer.field(name, "N", 19, 0 if values and all(isinstance(value, int) for value in values) else 7)
        for patch, properties in features:
            # Its rings run the other way round from GeoJSON's.
            writer.poly([ring[::-1] for rings in _polygons(outline(plane, patch)) for ring in rings])
            writer.record(*properties.values())
    files = {".shp": shp.getvalue(), ".shx": shx.getvalue(), ".dbf": dbf.getvalue()}
    return files | {".prj": _WGS_84.encode(), ".cpg": b"UTF-8"}


def zipped(stem: str, files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for ending, data in files.items():
            archive.writestr(stem + ending, data)
    return packed.getvalue()


def _polygons(geometry: dict[str, Any]) -> list[list[Ring]]:
    return geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]


def _nest(element: ElementTree.Element, path: str, text: str = "") -> ElementTree.Element:
    for tag in path.split("/"):
        element = ElementTree.SubElement(element, tag)
    element.text = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
    return element


def _cell(value: str | float | None) -> str:
    """Text is always quoted, since some spreadsheets also split at semicolons and tabs."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(tuple("=+-@")):
        value = "'" + value  # or a spreadsheet would run it as a formula
    return '"' + value.replace('"', '""') + '"'

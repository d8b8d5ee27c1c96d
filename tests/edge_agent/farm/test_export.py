import csv
import io
import json
import math
from itertools import pairwise
from xml.etree import ElementTree

import pytest
import shapefile

from edge_agent.farm.export.outline import Patch, outline
from edge_agent.geometry import Plane
from tests.support.farm import summary, water_map
from tests.support.inline import inline


def export(what, db, *args):
    return inline("export", what, "--db", db, *args).stdout


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def area_m2(geometry, plane):
    """Signed, so it is right only if outer rings run anticlockwise and holes clockwise."""
    total = 0
    for polygon in geometry["coordinates"] if geometry["type"] == "MultiPolygon" else [geometry["coordinates"]]:
        for ring in polygon:
            assert len(ring) >= 4
            assert ring[0] == ring[-1]
            assert all(abs(lon) <= 180 for lon, _ in ring)
            assert all(abs(one[0] - other[0]) < 1 for one, other in pairwise(ring))
            points = [plane.east_north_m(lat, lon) for lon, lat in ring]
            total += sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(points)) / 2
    return total


def test_the_plan_has_a_row_for_each_sector(farm):
    farm.add_pivot(start_deg=300, span_deg=120)
    rows = table(export("plan", farm.path))
    assert [(row["start_deg"], row["end_deg"], row["depth_mm"], row["speed_percent"]) for row in rows] == [
        ("300.0", "330.0", "12.7", "50.0"),
        ("330.0", "360.0", "16.9", "41.7"),
        ("0.0", "30.0", "21.2", "33.3"),
        ("30.0", "60.0", "25.4", "25.0"),
    ]
    assert (rows[0]["time"], rows[0]["stress_latest_days"]) == ("2021-07-01T18:00:00Z", "")
    assert table(export("plan", farm.path, "--units", "in"))[3]["depth_in"] == "1.0"


def test_a_map_has_each_cells_place_value_and_uncertainty(farm):
    farm.add_pivot()
    cell = table(export("moisture", farm.path))[9]
    assert (cell["ring"], cell["sector"]) == ("3", "2")
    assert Plane(49.7, -112.8).polar(float(cell["lat"]), float(cell["lon"])) == pytest.approx((250, 135), abs=0.02)
    assert (float(cell["vwc_0_20"]), float(cell["sd_0_20"])) == pytest.approx((0.19, 0.019), rel=2e-3)
    cell = table(export("soil", farm.path))[11]
    assert (float(cell["ks_m_per_day"]), float(cell["sd_n"])) == pytest.approx((0.1, 0.24), rel=2e-3)


@pytest.mark.parametrize(
    ("at", "day"), [("2021-07-01T12:00", "07-01"), ("2021-07-01 11:59", "06-30"), ("2021-07-01T12:00Z", "06-30")]
)
def test_at_is_on_the_pivots_clock(farm, at, day):
    farm.add_pivot()
    assert table(export("moisture", farm.path, "--at", at))[0]["time"] == f"2021-{day}T18:00:00Z"


@pytest.mark.parametrize("what", ["plan", "moisture", "soil"])
def test_an_agents_geojson_tiles_the_field_and_matches_its_csv(agent, what, tmp_path):
    season, db = agent
    inline("export", what, "--db", db, "--config", season.config, "-o", tmp_path / "out.geojson")
    collection = json.loads((tmp_path / "out.geojson").read_text())
    assert set(collection) == {"type", "features"}
    lon, lat = collection["features"][0]["geometry"]["coordinates"][0][-2]  # the pivot point
    areas = [area_m2(feature["geometry"], Plane(lat, lon)) for feature in collection["features"]]
    assert min(areas) > 0
    assert sum(areas) == pytest.approx(math.pi * 120**2, rel=1e-3)
    assert table(export(what, db)) == [
        {key: "" if value is None else str(value) for key, value in feature["properties"].items()}
        for feature in collection["features"]
    ]


@pytest.mark.parametrize("plane", [Plane(49.7, -112.8), Plane(-34, 146), Plane(-16.8, 179.9995), Plane(-16.8, -180)])
@pytest.mark.parametrize(
    "patch", [Patch(0, 300, 350, 40), Patch(200, 300, 170, 100), Patch(0, 300, 0, 360), Patch(100, 300, 0, 360)]
)
def test_outlines_follow_rfc_7946(plane, patch):
    expected_m2 = math.radians(patch.span_deg) / 2 * (patch.outer_m**2 - patch.inner_m**2)
    geometry = outline(plane, patch)
    assert area_m2(geometry, plane) == pytest.approx(expected_m2, rel=1e-3)


@pytest.mark.parametrize("pivot", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_a_name_is_no_formula_in_csv_and_unchanged_in_geojson(farm, pivot):
    farm.add_pivot(pivot)
    row = table(export("moisture", farm.path))[0]
    assert (row["pivot"], row["lon"][:4]) == ("'" + pivot, "-112")
    assert json.loads(export("plan", farm.path, "--format", "geojson"))["features"][0]["properties"]["pivot"] == pivot


def test_text_is_quoted_so_that_no_formula_splits_off_and_a_missing_number_is_not(farm):
    farm.add_pivot('a;=1+1;",=2')
    assert export("plan", farm.path).splitlines()[1] == (
        '"a;=1+1;"",=2","2021-07-01T18:00:00Z",1,0.0,90.0,12.7,50.0,40.0,0.4,2.5,3.0,2.0,'
    )


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["plan"], "several pivots. Give --pivot one of: 'north', 'odd', 'plain'"),
        (["plan", "--pivot", "plain"], "has no plan yet"),
        (["moisture", "--pivot", "odd"], "has no moisture map yet"),
        (["soil", "--pivot", "north", "--at", "2020-01-01"], "Give a later --at"),
        (["soil", "--pivot", "north", "--at", "yesterday"], "not a time"),
    ],
)
def test_what_cannot_be_exported_is_explained(farm, args, message):
    farm.add_pivot()
    farm.add("plain", "summary", summary())
    farm.add("odd", "map", water_map() | {"layers": {"vwc_0_20": {"data": "AA=="}}})
    assert message in inline("export", *args, "--db", farm.path, expect=2).stderr


@pytest.mark.parametrize("what", ["plan", "moisture", "soil", "water"])
@pytest.mark.parametrize("longitude", [-112.8, 179.9995])
def test_a_shapefile_and_kml_hold_what_the_geojson_does(farm, tmp_path, what, longitude):
    farm.add_pivot("Süd <&>", longitude=longitude)
    plane, names = Plane(49.7, longitude), ("a.geojson", "a.shp", "b.zip", "a.kml")
    for name in names:
        export(what, farm.path, "--units", "in", "-o", tmp_path / name)
    expected = json.loads((tmp_path / "a.geojson").read_text())["features"]
    areas = pytest.approx([area_m2(feature["geometry"], plane) for feature in expected])
    values = [list(feature["properties"].values()) for feature in expected]
    for name in names[1:3]:
        with shapefile.Reader(tmp_path / name) as reader:
            assert len({field[0] for field in reader.fields[1:]}) == len(values[0])
            assert [list(record) for record in reader.records()] == [pytest.approx(row, abs=1e-7) for row in values]
            assert [-area_m2(shape.__geo_interface__, plane) for shape in reader.shapes()] == areas
    assert "WGS_1984" in (tmp_path / "a.prj").read_text()

    marks = ElementTree.parse(tmp_path / "a.kml").findall(".//{http://www.opengis.net/kml/2.2}Placemark")
    assert [[value.text for value in mark.findall(".//{*}value")] for mark in marks] == [
        [None if value is None else str(value) for value in row] for row in values
    ]
    rings = [[ring.text.split() for ring in mark.findall(".//{*}coordinates")] for mark in marks]
    shapes = [[[tuple(map(float, point.split(","))) for point in ring] for ring in mark] for mark in rings]
    assert [area_m2({"type": "Polygon", "coordinates": shape}, plane) for shape in shapes] == areas


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.KMZ", "plan.gpkg"])
def test_an_ending_that_is_not_written_is_refused_by_name(farm, tmp_path, name):
    farm.add_pivot()
    refusal = inline("export", "plan", "--db", farm.path, "-o", tmp_path / name, expect=2).stderr
    assert f"cannot write a {name[4:]} file" in refusal
    assert not (tmp_path / name).exists()

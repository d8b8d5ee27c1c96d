import pytest

from edge_agent.config import load_config
from edge_agent.errors import InputError
from harness.parts.command import pivot_agent

GOOD = """
[pivot]
id = "Süd"
latitude = 49.7
longitude = -112.8
radius_m = 290
timezone = "America/Edmonton"

[[radiometer]]
id = "R1"
radius_m = 95

[calibration]
a = 0.003
b = 0.88

[weather]
file = "weather.csv"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_it_reads_as_any_editor_saves_it(tmp_path, encoding, newline):
    (tmp_path / "pivot.toml").write_text(GOOD, encoding=encoding, newline=newline)
    config = load_config(tmp_path / "pivot.toml")
    assert config.pivot.id == "Süd"
    assert config.weather.file == tmp_path / "weather.csv"


def test_a_legacy_code_page_is_harmless_in_a_comment_and_refused_in_a_value(tmp_path):
    path = tmp_path / "pivot.toml"
    path.write_text(GOOD.replace("Süd", "south").replace("49.7", "49.7  # 49° 42' N"), encoding="cp1252")
    assert load_config(path).pivot.latitude == 49.7
    path.write_text(GOOD, encoding="cp1252")
    with pytest.raises(InputError, match="line 3 is not UTF-8"):
        load_config(path)


def test_a_path_may_start_from_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "pivot.toml").write_text(GOOD.replace("weather.csv", "~/weather.csv"), encoding="utf-8")
    assert load_config(tmp_path / "pivot.toml").weather.file == tmp_path / "home/weather.csv"


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("latitude", "lattitude", "pivot.lattitude: unknown key. Did you mean latitude?"),
        ("[weather]", "[wether]", "wether: unknown key. Did you mean weather?"),
        ("radius_m = 95", "radius_m = 95\nzzz = 1", "radiometer[1].zzz: unknown key. Remove it, or use one of: id,"),
        ("a = 0.003\n", "", "calibration.a: missing. Add it."),
        ("a = 0.003", "a = -0.003", "calibration.a: should be above 0"),
        ("a = 0.003", "a = 0.3", "in m³/m³ and kelvin"),
        ("b = 0.88", "b = 88", "calibration.b: should be above 0 and at most 30"),
        ("b = 0.88", "b\N{NO-BREAK SPACE}= 0.88", "invisible character, U+00A0"),
        ("b = 0.88", "b = 0.88\nb = 0.9", "is there twice"),
        ("b = 0.88", "b = " + "9" * 5000, "not valid TOML"),
        ("b = 0.88", 'b = 0.88\ntexture = "loam"', "calibration.texture: unknown key. It belongs under soil"),
        ("weather.csv", r"C:\Users\weather.csv", "Write a path with /"),
        ("weather.csv", r"data\today.csv", "weather.file: has a control character"),
        ("weather.csv", "", "weather.file: names no file"),
        ('"Süd"', "7", "pivot.id: should be text. Put it in quotes."),
        ("Süd", " ", "pivot.id: is blank"),
        ("America/Edmonton", "america/edmonton", 'did you mean "America/Edmonton"?'),
        ("a = 0.003", "a = nan", "calibration.a: should be a finite number"),
        ("a = 0.003", "a = 0,003", "not valid TOML"),
        ("49.7", "149.7", "pivot.latitude: should be less than or equal to 85"),
        ("49.7", "true", "pivot.latitude: should be a number"),
        ("America/Edmonton", "Mountain", "pivot.timezone: use an IANA zone name"),
        ("radius_m = 95", "radius_m = 950", "radiometer[1].radius_m: 950 is outside the field"),
        ("[[radiometer]]", "[radiometer]", "with double brackets"),
        ("[calibration]", '[[radiometer]]\nid = "R1"\nradius_m = 9\n[calibration]', "'R1' is used twice"),
        ("radius_m = 290", "radius_m = 290\narc_deg = [90, 90]", "pivot.arc_deg: the arc has no width"),
        ("[weather]", "#" * 1_000_001, "larger than 1,000,000 bytes"),
    ],
    ids=lambda text: text[:25],
)
def test_a_fault_names_the_file_the_key_and_the_fix(tmp_path, old, new, message):
    path = tmp_path / "pivot.toml"
    path.write_text(GOOD.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        load_config(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert message in str(refusal.value)


@pytest.mark.parametrize("arc, start_deg, span_deg", [([0, 90], 0, 90), ([300, 60], 300, 120), ([270, 360], 270, 90)])
def test_an_arc_runs_clockwise_and_may_cross_north(tmp_path, arc, start_deg, span_deg):
    (tmp_path / "pivot.toml").write_text(GOOD.replace("290", f"290\narc_deg = {arc}"), encoding="utf-8")
    pivot = load_config(tmp_path / "pivot.toml").pivot
    assert (pivot.start_deg, pivot.span_deg) == (start_deg, span_deg)


@pytest.mark.parametrize("command", ["run", "status"])
def test_a_bad_configuration_is_exit_2_and_creates_nothing(tmp_path, command):
    path = tmp_path / "pivot.toml"
    path.write_text(GOOD.replace("latitude", "lattitude"), encoding="utf-8")
    assert "pivot.lattitude" in pivot_agent(command, "--config", path, "--db", tmp_path / "a.db", expect=2).stderr
    assert list(tmp_path.iterdir()) == [path]

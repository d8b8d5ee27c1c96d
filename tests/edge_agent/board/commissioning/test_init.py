import tomllib
from datetime import date
from typing import get_args

import pytest
from pydantic import BaseModel

from edge_agent.board.commissioning.template import HEADING, SETTING, marked_keys, render
from edge_agent.config import Config, load_config
from harness.parts.agent import log_lines
from harness.seasons.tiny import tiny_season
from tests.support.inline import inline

TEMPLATE = render({}, [{}])


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def settings_shown():
    """Each line of the template that sets a key or opens a sub-section, commented out or not, by dotted name."""
    shown, section = {}, None
    for line in TEMPLATE.splitlines():
        if heading := HEADING.fullmatch(line):
            section = heading["section"]
            shown[section] = None
        elif setting := SETTING.fullmatch(line):
            shown[f"{section}.{setting['key']}"] = setting
    return shown


def fields_of(model, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + name, field
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from fields_of(inner, f"{prefix}{name}.")


def test_the_template_shows_only_real_keys():
    assert settings_shown().keys() <= dict(fields_of(Config)).keys()


def test_the_defaults_that_it_shows_are_the_real_ones():
    fields = dict(fields_of(Config))
    defaults = {
        name: tomllib.loads(f"value = {setting['value']}")["value"]
        for name, setting in settings_shown().items()
        if setting and setting["off"] and not (setting["note"] or "").startswith("e.g.")
    }
    assert defaults
    real = {name: fields[name].default for name in defaults}
    assert defaults == {name: list(value) if isinstance(value, tuple) else value for name, value in real.items()}


def test_it_loads_with_every_line_switched_on(tmp_path):
    lines = [
        line.removeprefix("# ") if HEADING.fullmatch(line) or SETTING.fullmatch(line) else line
        for line in render({"crop": {"name": "maize"}}, [{}]).splitlines()
    ]
    (tmp_path / "all.toml").write_text("\n".join(lines))
    assert load_config(tmp_path / "all.toml").soil.layer[0].bottom_cm == 30


def test_with_no_flags_it_loads_and_says_what_is_made_up(tmp_path):
    done = inline("init")
    assert load_config(tmp_path / "pivot.toml").pivot.id == "my-pivot"
    assert "pivot.latitude" in done.stderr and "calibration.a" in done.stderr


def test_flags_give_a_whole_configuration(tmp_path):
    flags = """--id Süd-3 --latitude -43.7123456 --longitude 171.9 --radius 390 --arc 300 60 --timezone Pacific/Auckland
        --port /dev/pivot/A5-00 --baud 9600 --radiometer R1:95:-8 --radiometer R"2\\:180:8:gpsd://localhost:2947
        --calibration 0.0031 0.9 --soil clay --crop maize --planted 2025-10-20 --broker mqtts://farm.example"""
    text = inline("init", "--config", "-", *flags.split()).stdout
    assert not marked_keys(text) and not list(tmp_path.iterdir())
    assert {name: section for name, section in tomllib.loads(text).items() if section} == {
        "pivot": {
            "id": "Süd-3",
            "latitude": -43.7123456,
            "longitude": 171.9,
            "radius_m": 390,
            "timezone": "Pacific/Auckland",
            "arc_deg": [300, 60],
        },
        "gps": {"port": "/dev/pivot/A5-00", "baud": 9600},
        "radiometer": [
            {"id": "R1", "radius_m": 95, "offset_m": -8},
            {"id": 'R"2\\', "radius_m": 180, "offset_m": 8, "port": "gpsd://localhost:2947"},
        ],
        "calibration": {"a": 0.0031, "b": 0.9},
        "soil": {"texture": "clay"},
        "crop": {"name": "maize", "planted": date(2025, 10, 20)},
        "mqtt": {"url": "mqtts://farm.example"},
    }


def test_it_overwrites_only_when_told_and_keeps_a_copy(tmp_path):
    path = tmp_path / "pivot.toml"
    path.write_text("mine")
    assert "--force" in inline("init", "--config", path, expect=2).stderr
    assert "nothing was written" in inline("init", "--config", path, "--force", "--soil", "mud", expect=2).stderr
    assert path.read_text() == "mine"
    inline("init", "--config", path, "--force", "--id", "new")
    assert (load_config(path).pivot.id, (tmp_path / "pivot.toml.bak").read_text()) == ("new", "mine")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--latitude 112.8", "pivot.latitude"),
        ("--radiometer R1", "R1:95"),
        ("--crop maize", "planted"),
        ("--from-log empty.log", "no GPS fix"),
    ],
)
def test_bad_flags_write_nothing(tmp_path, flags, cause):
    (tmp_path / "empty.log").touch()
    assert cause in inline("init", *flags.split(), expect=2).stderr
    assert not (tmp_path / "pivot.toml").exists()


def test_a_log_gives_the_pivot_point_and_the_radiometers(tmp_path):
    season = tiny_season(tmp_path)
    truth = load_config(season.config)
    done = inline("init", "--config", tmp_path / "new.toml", "--from-log", season.log)
    found = load_config(tmp_path / "new.toml")
    assert truth.pivot.plane.polar(found.pivot.latitude, found.pivot.longitude)[0] < 2
    assert [radiometer.id for radiometer in found.radiometer] == ["R1", "R2"]
    assert "not the wetted radius" in done.stderr
    marked = marked_keys((tmp_path / "new.toml").read_text())
    assert "pivot.radius_m" in marked and "pivot.latitude" not in marked


@pytest.mark.parametrize("flags", ["--no-radiometer", "--from-log gps.log"])
def test_a_pivot_may_have_no_radiometer(tmp_path, flags):
    lines = log_lines(tiny_season(tmp_path / "season"))
    (tmp_path / "gps.log").write_bytes(b"".join(line for line in lines if not line.startswith(b"$PRAD")))
    done = inline("init", *flags.split())
    config = load_config(tmp_path / "pivot.toml")
    assert (config.radiometer, config.calibration.a) == ((), None)
    assert "calibration.a" not in done.stderr and "radiometer.id" not in done.stderr

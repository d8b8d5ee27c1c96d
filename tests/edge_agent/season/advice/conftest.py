import json
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.link.payloads.advice import AdviceSummary
from edge_agent.season.advice import update_advice
from edge_agent.season.advice.machine import Machine
from edge_agent.season.advice.outlook import Outlook
from edge_agent.season.advice.planner import Planner
from edge_agent.season.advice.result import Z_90
from edge_agent.season.field.model import RootZone
from edge_agent.season.field.setup import build_grid
from edge_agent.times import from_iso
from edge_agent.window import Window

CONFIG = """
[pivot]
id = "p"
latitude = 45
longitude = 0
radius_m = 300
{pivot}
[[radiometer]]
id = "R1"
radius_m = 100
[calibration]
a = 0.003
b = 0.88
[grid]
rings = 2
sectors = 4
[filter]
spray_loss = {spray_loss}
[crop]
{crop}
[weather]
file = "weather.csv"
{weather}
[irrigation]
{irrigation}
"""
CROP = 'name = "maize"\nplanted = 2024-04-01\nkc = [1, 1, 1]\ndepletion_fraction = 0.5'
MACHINE = "full_speed_depth_mm = 5\nfull_speed_hours = 12\nmax_depth_mm = 20"


class Advice:
    """What is published, read as the farm reads it, and the figures behind it before they are rounded."""

    def __init__(self, config, model, inputs, window, memory, with_map):
        summary, self.map, memory = update_advice(config, model, inputs, window, memory, with_map=with_map)
        self.summary, self.plan = AdviceSummary(**summary).model_dump(exclude_unset=True), self.map.get("plan")
        self.memory = json.loads(json.dumps(memory, allow_nan=False))
        outlook = Outlook.ahead(config, model, inputs, window.end_s)
        machine = Machine.configured(config, outlook.field_capacity_vwc, None)
        planner = Planner(outlook, machine, model.grid, window.pipe, inputs.irrigation_mm(window) > 0)
        self.water_by_days = planner.start_days.min()
        self.arrival_days, self.depth_mm, _ = planner.next_pass(self.water_by_days, np.ones(4, bool))
        self.stress_days, self.stress_earliest_days, self.stress_latest_days = map(
            outlook.stress_days, (0, Z_90, -Z_90)
        )


@pytest.fixture
def advice(tmp_path, monkeypatch):
    """Advice for four sectors that hold 100 mm, are stressed at 50 mm and use 5 mm a day, under a 10 mm a day pivot.

    `rain_mm` and `known_days` count days from 1 July, at whose start the advice is given. `watered_mm` is the
    irrigation on each day of the season up to then.
    """

    def build(
        depletion_mm,
        sd_mm=0,
        pipe=None,
        rain_mm=None,
        known_days=20,
        forecast=False,
        now="2024-07-01T00:00:00Z",
        pivot="",
        crop=CROP,
        irrigation=MACHINE,
        field_capacity=0.25,
        spray_loss=0,
        watered_mm=(0,),
        memory=None,
        with_map=True,
        surface_dries_days=np.inf,
    ):
        monkeypatch.setattr("edge_agent.season.advice.outlook.SURFACE_DRIES_DAYS", surface_dries_days)

        def table(days):
            lines = (f"{date(2024, 7, 1) + timedelta(day)},5,{(rain_mm or {}).get(day, 0)},20\n" for day in days)
            return "date,et0_mm,rain_mm,tmean_c\n" + "".join(lines)

        (tmp_path / "weather.csv").write_text(table(range(-40, 0 if forecast else known_days)))
        (tmp_path / "forecast.csv").write_text(table(range(20)))
        weather = 'forecast = "forecast.csv"' if forecast else ""
        path = tmp_path / "pivot.toml"
        path.write_text(
            CONFIG.format(pivot=pivot, crop=crop, weather=weather, irrigation=irrigation, spray_loss=spray_loss)
        )
        config = load_config(path)
        inputs = InputFiles(config).inputs()

        def root_zone(depth_m):
            """A metre of it has the stated depletion."""
            full_mm = np.full(8, 1000 * field_capacity)
            return RootZone(*depth_m * np.array([full_mm - np.resize(depletion_mm, 8), full_mm, full_mm - 100]), sd_mm)

        first_day = date.fromisoformat(now[:10]) - timedelta(len(watered_mm) - 1)
        drivers = SimpleNamespace(applied_by_day=lambda: (first_day, np.outer(watered_mm, np.ones(4))))
        model = SimpleNamespace(grid=build_grid(config), root_zone=root_zone, drivers=drivers)
        model.moisture = lambda _, depth_m: SimpleNamespace(vwc=root_zone(depth_m).water_mm / 1000 / depth_m)
        return Advice(config, model, inputs, Window(int(from_iso(now)), pipe), memory, with_map)

    return build

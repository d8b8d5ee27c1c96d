from datetime import date, timedelta

import numpy as np
import pytest

from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.advice import Roots, advise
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


@pytest.fixture
def advice(tmp_path):
    """Advice for four sectors that hold 100 mm, are stressed at 50 mm and use 5 mm a day, under a 10 mm a day pivot.

    `rain_mm` and `known_days` count days from 1 July, at whose start the advice is given.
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
        roots_m=1,
        spray_loss=0,
    ):
        def table(days):
            lines = (f"{date(2024, 7, 1) + timedelta(day)},5,{(rain_mm or {}).get(day, 0)},20\n" for day in days)
            return "date,et0_mm,rain_mm,tmean_c\n" + "".join(lines)

        (tmp_path / "weather.csv").write_text(table(range(-10, 0 if forecast else known_days)))
        (tmp_path / "forecast.csv").write_text(table(range(20)))
        weather = 'forecast = "forecast.csv"' if forecast else ""
        path = tmp_path / "pivot.toml"
        path.write_text(
            CONFIG.format(pivot=pivot, crop=crop, weather=weather, irrigation=irrigation, spray_loss=spray_loss)
        )
        config = load_config(path)
        ones = np.ones(8)
        root_zone = RootZone(250 - np.resize(depletion_mm, 8), 250 * ones, 150 * ones)
        roots = Roots(roots_m, root_zone, sd_mm / 1000 / roots_m)
        window = Window(int(from_iso(now)), pipe)
        return advise(config, build_grid(config), roots, InputFiles(config).inputs(), window)

    return build

"""Root-zone water on two measured seasons: the filter, told only the top layer, against the model alone and pyfao56.

Each plot is one column under a small pivot. On a measuring day a dry pass from 07:00 to 08:00 reads the top layer, and
on a watering day a wet one runs from 10:00 to 16:00. All three methods start at field capacity on the planting date,
and get all of the irrigation, and the site's own soil limits and crop curve. It needs the `benchmark` extra.
"""

import csv
import json
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import click
import numpy as np
import pyfao56

from edge_agent.config import Config
from edge_agent.inputs.rows import IrrigationRow, WeatherRow
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.model import FieldModel
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S
from edge_agent.window import Pipe, Sample, Window

READING_HOURS, WATERING_HOURS = (7, 8), (10, 16)
A, B = 0.003, 0.88
AS_PYFAO56 = {"start_available": 1, "spray_loss": 0}


class Plot:
    def __init__(self, folder):
        def rows(name):
            with (folder / name).open() as file:
                for row in csv.DictReader(file):
                    yield date.fromisoformat(row.pop("date")), {key: float(value) for key, value in row.items()}

        self.site = json.loads((folder / "site.json").read_text())
        self.weather = dict(rows("weather.csv"))
        self.irrigation_mm = {day: row["depth_mm"] for day, row in rows("irrigation.csv")}
        self.profiles = defaultdict(list)
        for day, row in rows("moisture.csv"):
            self.profiles[day].append((row["depth_top_cm"], row["depth_bottom_cm"], row["vwc"]))
        self.planted = date.fromisoformat(self.site["planting_date"])
        self.days = [self.planted + timedelta(age) for age in range((max(self.profiles) - self.planted).days + 1)]
        self.top_cm, self.roots_cm = self.profiles[min(self.profiles)][0][1], 100 * self.site["root_depth_m"]["max"]

    def water_mm(self, layers, top_cm=0):
        return sum(10 * vwc * max(min(bottom, self.roots_cm) - max(top, top_cm), 0) for top, bottom, vwc in layers)


def configuration(plot, settings):
    site = plot.site
    crop = {
        "name": "own",
        "planted": plot.planted,
        "kc": [site["kc"][stage] for stage in ("ini", "mid", "end")],
        "stage_days": list(site["stage_days"].values()),
        "root_depth_m": site["root_depth_m"]["max"],
        "initial_root_depth_m": site["root_depth_m"]["initial"],
        "depletion_fraction": site["depletion_fraction"],
    }
    return Config.model_validate(
        {
            # On the meridian, so that UTC is the plot's own time of day.
            "pivot": {"id": "plot", "latitude": site["latitude"], "longitude": 0, "radius_m": 50},
            "radiometer": [{"id": "R1", "radius_m": 30}],
            "calibration": {"a": A, "b": B},
            "grid": {"rings": 1, "sectors": 1},
            "filter": {"sensing_depth_m": plot.top_cm / 100, **settings},
            "soil": {"layer": site["soil_layers"]},
            "crop": crop,
        }
    )


def passes(plot, day):
    """Each is (from, to, depth in mm, the top layer's water content if it is read)."""
    if day in plot.profiles:
        yield *(datetime.combine(day, time(hour), UTC) for hour in READING_HOURS), 0.0, plot.profiles[day][0][2]
    if day in plot.irrigation_mm:
        yield *(datetime.combine(day, time(hour), UTC) for hour in WATERING_HOURS), plot.irrigation_mm[day], None


def windows(plot, day, first_run, with_readings):
    midnight_s = round(datetime.combine(day, time(), UTC).timestamp())
    for end_s in range(midnight_s + WINDOW_S, midnight_s + DAY_S + 1, WINDOW_S):
        pipe, samples, run = Pipe(0, 0, WINDOW_S, 1, first_run), (), first_run
        for start, end, _, vwc in passes(plot, day):
            since_s, deg_per_s = end_s - start.timestamp(), 360 / (end - start).total_seconds()
            run += since_s > 0
            pipe = pipe._replace(run=run)
            if since_s > 0 and end_s <= end.timestamp():
                pipe = pipe._replace(bearing_deg=since_s * deg_per_s % 360, sweep_deg=WINDOW_S * deg_per_s)
                if vwc and with_readings:
                    samples = tuple(
                        Sample(end_s - ago_s, "R1", (B - vwc) / A, 1, 30, (since_s - ago_s) * deg_per_s)
                        for ago_s in range(WINDOW_S - 15, 0, -30)
                    )
        yield Window(end_s, pipe, samples)


def run_agent(plot, settings, with_readings):
    """For each measuring day, the root zone's water in mm, and that below the top layer, before and after the pass."""
    config = configuration(plot, settings)
    diary = [IrrigationRow(start=s, end=e, depth_mm=mm) for day in plot.days for s, e, mm, _ in passes(plot, day)]
    inputs = Inputs(config, [WeatherRow(date=day, **row) for day, row in plot.weather.items()], diary)
    model, run, found = FieldModel(config), 0, {hour: [] for hour in READING_HOURS}
    for day in plot.days:
        for window in windows(plot, day, run, with_readings):
            model.advance(window, inputs)
            if day in plot.profiles and (hour := window.end_s % DAY_S / HOUR_S) in found:
                found[hour].append(
                    [
                        10 * (plot.roots_cm - top_cm) * model.moisture(top_cm / 100, plot.roots_cm / 100)[0][0]
                        for top_cm in (0, plot.top_cm)
                    ]
                )
        run = window.pipe.run
    return np.array(list(found.values()))


def run_pyfao56(plot):
    """The root zone's water in mm at the start of each measuring day, by the dual crop coefficient on layered soil."""
    site, key = plot.site, "%Y-%j"
    parameters = pyfao56.Parameters(
        **{f"Kcb{stage}": site["kcb"][stage] for stage in ("ini", "mid", "end")},
        **dict(zip(("Lini", "Ldev", "Lmid", "Lend"), site["stage_days"].values(), strict=True)),
        hmax=site["crop_height_max_m"],
        Zrini=site["root_depth_m"]["initial"],
        Zrmax=site["root_depth_m"]["max"],
        pbase=site["depletion_fraction"],
    )
    weather, irrigation, soil = pyfao56.Weather(), pyfao56.Irrigation(), pyfao56.SoilProfile()
    weather.wndht = 2.0
    for day, row in plot.weather.items():
        given = {"Rain": row["rain_mm"], "ETref": row["et0_mm"], "MorP": "M"}
        weather.wdata.loc[day.strftime(key)] = [given.get(name, np.nan) for name in weather.cnames]
    for day, depth_mm in plot.irrigation_mm.items():
        irrigation.addevent(day.year, day.timetuple().tm_yday, depth_mm, 1.0)
    for layer in site["soil_layers"]:
        soil.sdata.loc[layer["bottom_cm"]] = [layer["field_capacity"], layer["wilting_point"], layer["field_capacity"]]
    first, last = plot.days[0].strftime(key), plot.days[-1].strftime(key)
    model = pyfao56.Model(first, last, parameters, weather, irrigation, sol=soil)
    model.run()
    full_mm = plot.water_mm((each["top_cm"], each["bottom_cm"], each["field_capacity"]) for each in site["soil_layers"])
    return np.array([full_mm - model.odata.loc[(day - timedelta(1)).strftime(key), "Drmax"] for day in plot.profiles])


def described(error_mm):
    return f"{np.sqrt(np.mean(error_mm**2)):5.1f} ({np.mean(error_mm):+5.1f})"


@click.command(help=__doc__)
@click.argument("folder", default="../shared/data/field", type=click.Path(exists=True, path_type=Path))
@click.option("--defaults", is_flag=True, help="Keep the agent's own starting water and spray loss.")
def main(folder, defaults):
    settings = {} if defaults else AS_PYFAO56
    for plot_folder in sorted(folder.iterdir()):
        plot = Plot(plot_folder)
        true_mm = np.array([[plot.water_mm(each), plot.water_mm(each, plot.top_cm)] for each in plot.profiles.values()])
        before, after = run_agent(plot, settings, with_readings=True) - true_mm
        _, alone = run_agent(plot, settings, with_readings=False) - true_mm
        click.echo(f"\n{plot_folder.name}: {len(true_mm)} profiles. RMSE (and bias) of the water in mm")
        click.echo(f"{'':<34}{f'0-{plot.roots_cm:g} cm':>13}{f'{plot.top_cm:g}-{plot.roots_cm:g} cm':>16}")
        for name, error_mm in {
            "filter": after,
            "filter, before the day's reading": before,
            "model alone": alone,
        }.items():
            click.echo(f"{name:<34}{described(error_mm[:, 0])}   {described(error_mm[:, 1])}")
        click.echo(f"{'pyfao56':<34}{described(run_pyfao56(plot) - true_mm[:, 0])}")


if __name__ == "__main__":
    main()

"""A measured season of a research plot, staged as a small, even field under a pivot.

On a measuring day, at most every third, a dry pass from 03:00 to 07:00 reads the top layer as it was measured. On a
watering day a wet pass runs from 10:00 to 16:00. The root zone is scored at 09:00 on every measuring day but the
first, whose whole profile may be given to the agent as one visit with a probe.
"""

import csv
import json
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.rows import IrrigationRow, ProbeRow, WeatherRow
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.model import FieldModel
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S
from edge_agent.window import Pipe, Sample, Window
from harness.seasons.accuracy import lengthened
from harness.seasons.variants import changed

READING_HOURS, PROBING_HOUR, SCORING_HOUR, WATERING_HOURS = (3, 7), 8, 9, (10, 16)
A, B = 0.003, 0.88
RADIUS_M, TRACK_M, SPOT_DEG, SPOT_COLUMN = 100, 60, 135, 1
SAXTON_RAWLS = {"silt loam": (0.31, 0.11)}  # field capacity and wilting point, for pyfao56 where a site gives none


class Plot:
    def __init__(self, folder):
        def rows(name):
            with (folder / name).open() as file:
                for row in csv.DictReader(file):
                    yield date.fromisoformat(row.pop("date")), {key: float(value) for key, value in row.items()}

        self.name, self.site = folder.name, json.loads((folder / "site.json").read_text())
        self.planted = date.fromisoformat(self.site["planting_date"])
        self.weather = dict(rows("weather.csv"))
        self.irrigation_mm = {day: row["depth_mm"] for day, row in rows("irrigation.csv")}
        measured, self.profiles, due = defaultdict(list), {}, self.planted
        for day, row in rows("moisture.csv"):
            measured[day].append((row["depth_top_cm"], row["depth_bottom_cm"], row["vwc"]))
        for day in sorted(measured):
            if day >= due:
                self.profiles[day], due = sorted(measured[day]), day + timedelta(3)
        self.days = [self.planted + timedelta(age) for age in range((max(self.profiles) - self.planted).days + 1)]
        self.first = min(self.profiles)
        bottoms_cm = np.array(self.profiles[self.first])[:, 1]
        self.top_cm = float(bottoms_cm[np.abs(bottoms_cm - 20).argmin()])
        self.depth_cm = round(min(100 * self.site["root_depth_m"]["max"], bottoms_cm[-1]))
        self.true_mm = np.array([water_mm(each, self.depth_cm) for each in self.profiles.values()])

    @property
    def soil_layers(self):
        """A soil that is known only by its texture has the class's limits."""
        if self.site.get("soil_layers"):
            return self.site["soil_layers"]
        capacity, wilting = SAXTON_RAWLS[self.site["soil_texture"]]
        return [{"top_cm": 0, "bottom_cm": 200, "field_capacity": capacity, "wilting_point": wilting}]

    def configuration(self):
        site = self.site
        crop = {
            "name": "own",
            "planted": self.planted,
            "kc": [site["kc"][stage] for stage in ("ini", "mid", "end")],
            "stage_days": list(site["stage_days"].values()),
            "root_depth_m": site["root_depth_m"]["max"],
            "initial_root_depth_m": site["root_depth_m"]["initial"],
            "depletion_fraction": site["depletion_fraction"],
        }
        return Config.model_validate(
            {
                # On the meridian, so that UTC is the plot's own time of day.
                "pivot": {"id": "plot", "latitude": site["latitude"], "longitude": 0, "radius_m": RADIUS_M},
                "radiometer": [{"id": "R1", "radius_m": TRACK_M}],
                "calibration": {"a": A, "b": B},
                "grid": {"rings": 1, "sectors": 4},
                "filter": {"sensing_depth_m": self.top_cm / 100},
                "soil": {"layer": site["soil_layers"]}
                if site.get("soil_layers")
                else {"texture": site["soil_texture"]},
                "crop": crop,
            }
        )

    def passes(self):
        """Each is (from, to, depth in mm, the top layer's water content if it is read)."""
        for day in self.days:
            if day in self.profiles:
                top_vwc = water_mm(self.profiles[day], self.top_cm) / 10 / self.top_cm
                yield *(_at(day, hour) for hour in READING_HOURS), 0.0, top_vwc
            if day in self.irrigation_mm:
                yield *(_at(day, hour) for hour in WATERING_HOURS), self.irrigation_mm[day], None

    def windows(self, blind):
        moving = {}
        for run, (start, end, _, vwc) in enumerate(self.passes(), 1):
            start_s, deg_per_s = round(start.timestamp()), 360 / (end - start).total_seconds()
            for end_s in range(start_s + WINDOW_S, round(end.timestamp()) + 1, WINDOW_S):
                times_s = range(end_s - WINDOW_S + 30, end_s, 60) if vwc and not blind else ()
                samples = [Sample(t, "R1", (B - vwc) / A, 1, TRACK_M, (t - start_s) * deg_per_s) for t in times_s]
                pipe = Pipe((end_s - start_s) * deg_per_s % 360, WINDOW_S * deg_per_s, WINDOW_S, 1, run)
                moving[end_s] = Window(end_s, pipe, tuple(samples))
        first_s, parked = round(_at(self.planted, 0).timestamp()), Pipe(0, 0, WINDOW_S, 0, 0)
        for end_s in range(first_s + WINDOW_S, first_s + len(self.days) * DAY_S + 1, WINDOW_S):
            window = moving.get(end_s) or Window(end_s, parked)
            parked = window.pipe._replace(sweep_deg=0)
            yield window

    def run_agent(self, variant="", blind=False, profile=False, window_s=WINDOW_S):
        """The root zone's water and its standard deviation on each measuring day, and the season's books, in mm."""
        config, tuning = changed(self.configuration(), variant)
        lat, lon = config.pivot.plane.lat_lon(TRACK_M, SPOT_DEG)
        visit = {"time": _at(self.first, PROBING_HOUR), "lat": lat, "lon": lon}
        inputs = Inputs(
            config,
            [WeatherRow(date=day, **row) for day, row in self.weather.items()],
            [IrrigationRow(start=start, end=end, depth_mm=mm) for start, end, mm, _ in self.passes()],
            [
                ProbeRow(**visit, depth_top_cm=top, depth_bottom_cm=bottom, vwc=vwc)
                for top, bottom, vwc in (self.profiles[self.first] if profile else ())
            ],
        )
        model, found, books = FieldModel(config, tuning), [], np.zeros(3)
        scored_s = {_at(day, SCORING_HOUR).timestamp() for day in self.profiles}
        for window in lengthened(self.windows(blind), window_s, SCORING_HOUR * HOUR_S):
            step = model.advance(window, inputs)
            books += step.et_mm - step.transpiration_mm, step.transpiration_mm, step.drainage_mm + step.runoff_mm
            if window.end_s in scored_s:
                vwc, sd, _ = model.moisture(0, self.depth_cm / 100)
                found.append((vwc[SPOT_COLUMN], sd[SPOT_COLUMN]))
        return *(10 * self.depth_cm * np.array(found).T), books


def water_mm(layers, depth_cm):
    return sum(10 * vwc * max(min(bottom, depth_cm) - top, 0) for top, bottom, vwc in layers)


def _at(day, hour):
    return datetime.combine(day, time(hour), UTC)

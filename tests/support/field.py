"""A small field, and windows made by hand, for driving `FieldModel` without a serial line."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.rows import IrrigationRow, ProbeRow, WeatherRow
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.model import FieldModel
from edge_agent.season.field.points import estimate_at
from edge_agent.times import WINDOW_S
from edge_agent.window import Pipe, Sample, Window
from harness.seasons.accuracy import LongWindow

A, B = 0.003, 0.88
FIRST_DAY = date(2024, 6, 10)
START_S = round(datetime(2024, 6, 10, tzinfo=UTC).timestamp())
TRACK_M = 125.0  # the middle of the third ring of four


def configuration(offset_m=8, pivot=(), **sections):
    return Config.model_validate(
        {
            "pivot": {"id": "test", "latitude": 45, "longitude": 0, "radius_m": 200, **dict(pivot)},
            "radiometer": [{"id": "R1", "radius_m": TRACK_M, "offset_m": offset_m}],
            "calibration": {"a": A, "b": B},
            "grid": {"rings": 4, "sectors": 8, "layers": 6},
            "filter": {"parameters": "all"},
            "soil": {"texture": "loam"},
            "crop": {"name": "wheat", "planted": FIRST_DAY - timedelta(60)},
        }
        | sections
    )


class Farm:
    """Runs a model window by window. `probes` may be added to at any time, and `weather=None` is none at all."""

    def __init__(self, config=None, depth_mm=0.0, weather=(0.0, 0.0)):
        self.config = config or configuration()
        self.model, self.probes, self.steps = FieldModel(self.config), [], []
        self.window = Window(START_S, Pipe(self.config.pivot.start_deg, 0.0, WINDOW_S, 0, 0))
        self._weather = [
            WeatherRow(date=FIRST_DAY + timedelta(day), et0_mm=weather[0], rain_mm=weather[1], tmean_c=15)
            for day in range(40 if weather else 0)
        ]
        self._diary = [IrrigationRow(start=_time(START_S), end=_time(START_S) + timedelta(10), depth_mm=depth_mm)]

    @property
    def inputs(self):
        return Inputs(self.config, self._weather, self._diary, self.probes)

    def probe(self, vwc, radius_m, bearing_deg, depths_cm=(0, 20), after_s=WINDOW_S / 2, fixed=False):
        """A reading `after_s` from now."""
        lat, lon = self.config.pivot.plane.lat_lon(radius_m, bearing_deg)
        top, bottom = depths_cm
        time = _time(self.window.end_s + after_s)
        row = ProbeRow(time=time, lat=lat, lon=lon, depth_top_cm=top, depth_bottom_cm=bottom, vwc=vwc, fixed=fixed)
        self.probes.append(row)

    def run(self, windows, sweep_deg=0.0, vwc=None, samples=5):
        """The pipe moves `sweep_deg` in each window, and the radiometer reads `vwc`, or says nothing."""
        inputs, lead_deg = self.inputs, np.degrees(self.config.radiometer[0].offset_m / TRACK_M)
        for _ in range(windows):
            start_s, last = self.window.end_s, self.window.pipe
            direction = int(np.sign(sweep_deg)) or last.direction
            run = last.run + (direction != last.direction)
            pipe = Pipe((last.bearing_deg + sweep_deg) % 360, sweep_deg, WINDOW_S, direction, run)
            shares = ((np.arange(samples) + 0.5) / samples).tolist() if vwc else ()
            places = [(start_s + s * WINDOW_S, (last.bearing_deg + s * sweep_deg + lead_deg) % 360) for s in shares]
            read = tuple(Sample(time_s, "R1", (B - vwc) / A, 4, TRACK_M, deg) for time_s, deg in places)
            self.window = Window(start_s + WINDOW_S, pipe, read)
            self.steps.append(self.model.advance(self.window, inputs))
        return self

    def run_days(self, days):
        """With the pipe parked, in windows of six hours."""
        inputs = self.inputs
        for _ in range(4 * days):
            self.window = LongWindow(self.window.end_s + 21600, self.window.pipe._replace(sweep_deg=0), length_s=21600)
            self.steps.append(self.model.advance(self.window, inputs))
        return self

    def at(self, radius_m, bearing_deg):
        """The mean and its standard deviation over 0-20 cm, and the same over 0-60 cm."""
        return estimate_at(self.model.snapshot(), np.array([radius_m], float), np.array([bearing_deg], float))[:, 0]

    def mean(self, top_m=0.0, bottom_m=0.2):
        return self.model.grid.field_mean(self.model.moisture(top_m, bottom_m).vwc)

    def total(self, name):
        return sum(getattr(step, name) for step in self.steps)


def same_state(one, other):
    return one.keys() == other.keys() and all(np.array_equal(one[name], other[name]) for name in one)


def _time(time_s):
    return datetime.fromtimestamp(time_s, UTC)

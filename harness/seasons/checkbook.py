"""The advice's peer: pyfao56's own scheduler, with no sensor, on a simulated field's weather."""

from datetime import timedelta

import numpy as np
import pyfao56

from edge_agent.bench.simulation.weather import Weather
from edge_agent.config.catalogue import CROPS
from edge_agent.season.advice.outlook import with_water_from_below

# FAO-56, tables 17 and 12: Kcb at the start, in mid-season and at the end, and the crop's height in metres.
BASAL = {
    "barley": (0.15, 1.10, 0.15, 1.0),
    "wheat": (0.15, 1.10, 0.15, 1.0),
    "maize": (0.15, 1.15, 0.15, 2.0),
    "potato": (0.15, 1.10, 0.65, 0.6),
    "soybean": (0.15, 1.10, 0.30, 0.75),
}
DAY = "%Y-%j"


def checkbook_passes(scenario, field_capacity, wilting_point, start_available, max_depth_mm, margin=0):
    """The start and depth of each pass. It refills what it can once depletion has passed the advice's threshold.

    `margin` is a share of that threshold by which it starts sooner.
    """
    crop, station, weather = CROPS[scenario.crop], Weather(scenario), pyfao56.Weather()
    parameters = pyfao56.Parameters(
        **dict(zip(("Kcbini", "Kcbmid", "Kcbend", "hmax"), BASAL[scenario.crop], strict=True)),
        **dict(zip(("Lini", "Ldev", "Lmid", "Lend"), crop.stage_days, strict=True)),
        thetaFC=field_capacity,
        thetaWP=wilting_point,
        theta0=wilting_point + start_available * (field_capacity - wilting_point),
        Zrini=0.15,
        Zrmax=crop.root_depth_m,
        pbase=(1 - margin) * with_water_from_below(crop.depletion_fraction, crop.root_depth_m),
    )
    weather.wndht = 2.0
    for day, et0_mm, rain_mm in zip(station.dates, station.reported_et0_mm, station.reported_rain_mm, strict=True):
        begun = day >= scenario.start  # until then the crop only grows, so that it starts from the agent's water
        given = {"ETref": begun * et0_mm, "Rain": begun * rain_mm, "MorP": "M"}
        weather.wdata.loc[day.strftime(DAY)] = [given.get(name, np.nan) for name in weather.cnames]
    first, last = (f"{day:{DAY}}" for day in (scenario.start, scenario.start + timedelta(scenario.days - 1)))
    rule = pyfao56.AutoIrrigate()
    rule.addset(first, last, ksc=1.0, imax=max_depth_mm)
    model = pyfao56.Model(f"{scenario.planted:{DAY}}", last, parameters, weather, autoirr=rule)
    model.run()
    return [
        (max(scenario.midnight_s(scenario.planted + timedelta(age)), scenario.start_s), depth_mm)
        for age, depth_mm in enumerate(model.odata["Irrig"])
        if depth_mm
    ]

"""How often real rain under a plain heading is taken for a running total, and its running total for plain rain.

    python -m benchmarks.rain_counters

Every stretch of a few days that has rain is tried, from each measured series of daily rain in the reference data.
"""

import numpy as np

from edge_agent.inputs.weather.counters import Series
from edge_agent.inputs.weather.reader import WeatherOptions, read_weather
from edge_agent.times import DAY_S
from harness.data import reference_data


def is_counter(mm):
    return Series("rain", np.arange(len(mm)) * float(DAY_S), mm, DAY_S, 0).amounts_mm(None) is not None


def main():
    data = reference_data() / "data"
    paths = [
        *data.glob("field/*/weather.csv"),
        *(path for path in data.glob("weather/*_*") if "made_up" not in path.name),
    ]
    series = [np.array([row.rain_mm or 0 for row in read_weather(path, WeatherOptions()).rows]) for path in paths]
    print(f"{len(series)} series, {sum(map(len, series))} days")
    for days in (4, 7, 14, 30):
        stretches = [(mm, at) for mm in series for at in range(len(mm) - days + 1) if mm[at : at + days].any()]
        mistaken = sum(is_counter(mm[at : at + days]) for mm, at in stretches)
        missed = sum(not is_counter(mm.cumsum()[at : at + days]) for mm, at in stretches)
        print(f"{days:2} days: of {len(stretches)}, {mistaken} taken for totals, and {missed} totals not known")


if __name__ == "__main__":
    main()

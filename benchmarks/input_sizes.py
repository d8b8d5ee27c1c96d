"""Peak memory and CPU time for the largest inputs, each in its own process, beside a file of one row.

python -m benchmarks.input_sizes
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from edge_agent.inputs.points import MAX_POINTS
from edge_agent.inputs.weather.reader import MAX_ROWS
from edge_agent.times import DAY_S, iso

START_S = 1_617_235_200
SEASON_S = range(START_S, START_S + 180 * DAY_S, 300)
DEPTHS_CM = (10, 20, 30, 45, 60, 90)
LATITUDES = [49.7 + number / 4000 for number in range(5)]
CONFIG = """
[pivot]
id = "north"
latitude = 49.7
longitude = -112.8
radius_m = 300
timezone = "America/Edmonton"
[[radiometer]]
id = "R1"
radius_m = 120
[calibration]
a = 0.003
b = 0.88
"""
AS_THE_AGENT = """
import sys, pathlib
from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
config, memory = load_config(pathlib.Path(sys.argv[1])), {}
InputFiles(config, memory)
print(len(InputFiles(config, memory).inputs().probes_in(0, 4e9)), "readings,", sum(map(len, memory.values())), "B kept")
"""
POINTS = """
import sys, pathlib
from edge_agent.config import load_config
from edge_agent.inputs.points import read_points
print(sum(1 for _ in read_points(pathlib.Path(sys.argv[2]), load_config(pathlib.Path(sys.argv[1]))).rows), "points")
"""


def write(path, header, rows):
    with path.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        file.writelines(row + "\n" for row in rows)
    return path


def vwc(time_s, depth_cm):
    return f"{0.25 + 0.05 * math.sin(time_s / 3e5 + depth_cm):.3f}"


def measure(name, *arguments):
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=output)
        _, status, usage = os.wait4(child.pid, 0)
        output.seek(0)
        last = output.read().decode().splitlines()[-1]
    code = os.waitstatus_to_exitcode(status)
    print(
        f"{name:44} {usage.ru_maxrss / 1024:4.0f} MB {usage.ru_utime + usage.ru_stime:5.1f} s exit {code} {last[-70:]}"
    )


def main(folder):
    config = write(folder / "pivot.toml", CONFIG, [])
    for count in (1, MAX_ROWS, 2_990_000):
        rows = (f"{iso(START_S + 60 * at)},{at % 977 == 0:d},18.5,55,2.1,410" for at in range(count))
        path = write(folder / "weather.csv", "time,rain_mm,temp_c,rh (%),wind (m/s),solar (W/m2)", rows)
        measure(f"weather, {count:,} rows", "-m", "edge_agent", "read", "weather", path, "--config", config)
    rows = (f"{iso(START_S + at)},{49.7 + at % 997 / 1e6:.6f},-112.800100,site {at}" for at in range(MAX_POINTS))
    measure(
        f"points, {MAX_POINTS:,} rows", "-c", POINTS, config, write(folder / "points.csv", "time,lat,lon,name", rows)
    )
    sections = []
    for number, latitude in enumerate(LATITUDES):
        rows = (",".join([iso(time_s), *(f"{vwc(time_s, cm)},17.2" for cm in DEPTHS_CM)]) for time_s in SEASON_S)
        write(folder / f"{number}.csv", ",".join(["time", *(f"VWC_{cm}cm,T_{cm}cm" for cm in DEPTHS_CM)]), rows)
        sections.append(f'[[probe]]\nfile = "{number}.csv"\nlatitude = {latitude}\nlongitude = -112.8')
    measure("five loggers for 180 days, read twice", "-c", AS_THE_AGENT, write(config, CONFIG, sections))
    rows = (
        f"{stamp},{latitude:.5f},-112.8,{cm},{vwc(time_s, cm)}"
        for time_s, stamp in zip(SEASON_S, map(iso, SEASON_S), strict=True)
        for latitude in LATITUDES
        for cm in DEPTHS_CM
    )
    write(folder / "all.csv", "time,lat,lon,depth_cm,vwc", rows)
    measure("the same in one file of 1,555,200 rows", "-c", AS_THE_AGENT, write(config, CONFIG, ['probes = "all.csv"']))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

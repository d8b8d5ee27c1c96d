"""Everything that decides a simulated season. The same scenario always gives the same bytes."""

import zlib
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from edge_agent.geometry import Plane
from edge_agent.times import DAY_S, HOUR_S

Array = NDArray[np.float64]

STEP_S = 1800


class Mount(NamedTuple):
    """Where a radiometer looks, and which kind of frame it sends."""

    id: str
    radius_m: float
    offset_m: float = 8.0
    stokes: bool = False


class Stall(NamedTuple):
    """The pipe stands with the water running, at a share of the way through a run. Runs count from 1."""

    run: int
    at_share: float
    hours: float


class Logger(NamedTuple):
    """Buried sensors at one of the field's points, which all read `offset_vwc` too high."""

    point: int = 0
    depths_cm: tuple[int, ...] = (15, 45, 75)
    offset_vwc: float = 0.04
    noise_sd: float = 0.002


@dataclass(frozen=True)
class Scenario:
    """A name that ends in `_sd` is the size of an error that the agent is not told."""

    seed: int = 0
    start: date = date(2024, 6, 5)
    days: float = 50

    # The site
    pivot_id: str = "simulated"
    latitude: float = 49.9
    longitude: float = -111.7
    timezone: str = "America/Edmonton"
    radius_m: float = 300
    arc_deg: tuple[float, float] | None = None

    # The machine, and how the grower runs it
    clockwise: bool = True
    parked_deg: float = 40  # a part circle starts from an end instead
    full_speed_depth_mm: float = 6
    full_speed_hours: float = 16  # for one pass over the field
    depths_mm: tuple[float, ...] = (12, 16, 20, 24)
    sector_shares: tuple[float, ...] = (1,)  # of a pass's depth, in equal sectors listed clockwise
    diary_by_setting: bool = True  # otherwise a run has one line, with its mean depth
    first_run_hours: float = 3
    last_start_hours: float = 0  # before the end: no pass but the first starts later
    watering_share: float = 1.0  # of the crop's use that rain does not meet
    dry_run_share: float = 0.08
    stops_per_run: float = 0.3
    stalls: tuple[Stall, ...] = ()
    flow_period_s: float | None = None  # of the flow meter's frames, if there is one
    application_loss: float = 0.06
    application_sd: float = 0.04  # from run to run
    nozzle_sd: float = 0.07  # from ring to ring
    wetted_width_m: float = 8

    # The soil
    texture: str = "loam"  # what the configuration says
    limits_known: bool = False  # it also gives the mean field capacity and wilting point, as a laboratory would
    texture_error: float = 0.3  # how far the truth lies towards a neighbouring class, from 0 to 1
    soil_variation: float = 1.0  # scales the spread of every hydraulic property
    soil_range_m: float = 80
    micro_share: float = 0.08  # of that variance, on a scale too small to map
    sand_lenses: int = 2
    subsoil_depth_m: float = 0.33
    subsoil_likeness: float = 0.7  # its correlation with the topsoil
    pond_mm: float = 12  # more than this runs off
    initial_wetness: float = 0.75  # 0 is the wilting point and 1 is field capacity

    # The crop and the weather
    crop: str = "barley"
    crop_age_days: int = 25  # at the start
    et0_mm: float = 5.5
    tmean_c: float = 16
    rain_mm_per_day: float = 1.2
    crop_curve_sd: float = 0.08
    vigour_sd: float = 0.08
    et0_sd: float = 0.1  # from day to day
    gauge_sd: float = 0.2  # from storm to storm

    # The radiometers and the probes
    radiometers: tuple[Mount, ...] = (Mount("R1", 100), Mount("R2", 190, stokes=True), Mount("R3", 270))
    frame_period_s: float = 30
    frames_when_parked: bool = False
    a: float = 0.003
    b: float = 0.88
    sensing_decay_m: float = 0.25  # the top 20 cm is seen with a weight that falls by e over this depth
    noise_sd: float = 0.015  # like the next three, in m³/m³
    run_bias_sd: float = 0.015
    radiometer_bias_sd: float = 0.006
    canopy_drift_sd: float = 0.012
    slope_sd: float = 0.05
    t_sys_swing_k: float = 0  # up in the afternoon and down at night, on a day of usual ET0
    spike_share: float = 0.005
    interference_share: float = 0.01
    probes_per_run: int = 4
    deep_probes: bool = False
    probe_sd: float = 0.015
    logger: Logger | None = None

    # The GPS and the serial line
    gps_place: float = 0.95  # along the pipe, from 0 to 1
    gps_sd_m: float = 0.8
    gps_period_s: float = 30
    parked_gps_period_s: float = 120
    talker: str = "GN"
    line_noise: float = 0.0  # the share of lines that are damaged
    port: str = "/dev/ttyUSB0"

    # What is written
    field_points: int = 300
    track_spacing_m: float = 4
    truth_period_hours: int = 25  # not 24, so that it visits every time of day
    closing_fix: bool = True  # one more epoch at the very end, which closes the last window and opens another
    more_config: str = ""  # TOML, added to the end of the configuration

    def random(self, purpose: str) -> np.random.Generator:
        """Each purpose has its own stream, so that another schedule meets the same soil and weather."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def midnight_s(self, day: date) -> float:
        return datetime.combine(day, time(), ZoneInfo(self.timezone)).timestamp()

    @property
    def start_s(self) -> int:
        """The first whole UTC hour of the first local day."""
        return -int(-self.midnight_s(self.start) // HOUR_S) * HOUR_S

    @property
    def end_s(self) -> int:
        return self.start_s + round(self.days * DAY_S / STEP_S) * STEP_S

    @property
    def planted(self) -> date:
        return self.start - timedelta(self.crop_age_days)

    @property
    def plane(self) -> Plane:
        return Plane(self.latitude, self.longitude)

    @property
    def start_deg(self) -> float:
        return self.arc_deg[0] if self.arc_deg else 0.0

    @property
    def span_deg(self) -> float:
        return ((self.arc_deg[1] - self.arc_deg[0]) % 360 or 360.0) if self.arc_deg else 360.0

"""A GPS receiver on the pipe. Its error wanders over minutes, so that a parked pivot seems to creep."""

import math
import time

import numpy as np

from edge_agent.bench.simulation.scenario import STEP_S, Array, Scenario

_WANDER_S = 600.0
_KNOTS = 12  # in each step, with straight lines between them
_JITTER_SHARE = 0.25


class Gps:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._plane = scenario.plane
        self._random = scenario.random("gps")
        self._wander = complex(*self._random.normal(size=2))

    def epochs(self, start_s: int, times_s: Array, pipe_deg: Array) -> list[tuple[str, str]]:
        """An RMC and a GGA sentence, without their framing, for each time in the step that begins at `start_s`."""
        scenario = self._scenario
        # A place is the complex number north + i × east, whose angle is its bearing.
        jitter = self._random.normal(0, _JITTER_SHARE, (len(times_s), 2)) @ [1, 1j]
        wander = np.interp(times_s - start_s, np.linspace(0, STEP_S, _KNOTS + 1), self._wander_on())
        on_pipe = scenario.gps_place * scenario.radius_m * np.exp(1j * np.radians(pipe_deg))
        places = on_pipe + scenario.gps_sd_m * (wander + jitter)
        polar = np.array([times_s, np.abs(places), np.angle(places, deg=True)]).T.tolist()
        return [self._sentences(time_s, *self._plane.lat_lon(*place)) for time_s, *place in polar]

    def _wander_on(self) -> list[complex]:
        kept = math.exp(-STEP_S / _KNOTS / _WANDER_S)
        knots = [self._wander]
        for north, east in self._random.normal(0, math.sqrt(1 - kept**2), (_KNOTS, 2)).tolist():
            knots.append(kept * knots[-1] + complex(north, east))
        self._wander = knots[-1]
        return knots

    def _sentences(self, time_s: float, lat_deg: float, lon_deg: float) -> tuple[str, str]:
        seconds, hundredths = divmod(round(time_s * 100), 100)
        clock, date = time.strftime(f"%H%M%S.{hundredths:02d} %d%m%y", time.gmtime(seconds)).split()
        place = f"{_angle(lat_deg, 2, 'NS')},{_angle(lon_deg, 3, 'EW')}"
        talker = self._scenario.talker
        return (
            f"{talker}RMC,{clock},A,{place},0.02,,{date},,,A",
            f"{talker}GGA,{clock},{place},1,11,0.9,810.0,M,-15.0,M,,",
        )


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    """Rounds first, so that the minutes never read 60."""
    whole, minutes = divmod(round(abs(degrees) * 6_000_000), 6_000_000)
    return f"{str(whole).zfill(digits)}{minutes / 100_000:08.5f},{hemispheres[degrees < 0]}"

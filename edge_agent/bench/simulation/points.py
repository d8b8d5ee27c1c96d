"""Where the soil is simulated: at scattered points of the field, and all along each radiometer's track.

There is no grid, so the truth knows nothing of the estimator's cells.
"""

import math

import numpy as np
from numpy.typing import NDArray

from edge_agent.bench.simulation.scenario import Array, Scenario

_WAVES = 200


class Points:
    """The field's points come first. They are spread evenly by area, so their plain mean is the field's."""

    def __init__(self, scenario: Scenario) -> None:
        random, count = scenario.random("points"), scenario.field_points
        radii_m = [0.995 * scenario.radius_m * np.sqrt((random.permutation(count) + 0.5) / count)]
        bearings_deg = [scenario.start_deg + scenario.span_deg * (np.arange(count) + 0.5) / count]
        self.field = slice(0, count)
        self._tracks = []
        for mount in scenario.radiometers:
            # At the end of a part circle, the footprint looks out of the field.
            margin_deg = min(math.degrees(abs(mount.offset_m) / mount.radius_m), (360 - scenario.span_deg) / 2)
            from_deg, span_deg = scenario.start_deg - margin_deg, scenario.span_deg + 2 * margin_deg
            size = math.ceil(math.radians(span_deg) * mount.radius_m / scenario.track_spacing_m)
            self._tracks.append((sum(map(len, radii_m)), size, from_deg, span_deg))
            radii_m.append(np.full(size, float(mount.radius_m)))
            bearings_deg.append(from_deg + span_deg * (np.arange(size) + 0.5) / size)
        self.radius_m: Array = np.concatenate(radii_m)
        self.bearing_deg: Array = np.concatenate(bearings_deg) % 360
        self.inside = (self.bearing_deg - scenario.start_deg) % 360 <= scenario.span_deg
        bearing_rad = np.radians(self.bearing_deg)
        self.east_north_m: Array = self.radius_m * np.array([np.sin(bearing_rad), np.cos(bearing_rad)])

    def __len__(self) -> int:
        return len(self.radius_m)

    def on_track(self, track: int, bearing_deg: Array) -> NDArray[np.intp]:
        """The track's nearest point to each bearing."""
        first, size, from_deg, span_deg = self._tracks[track]
        along = ((bearing_deg - from_deg - span_deg / 2 + 180) % 360 - 180) / span_deg + 0.5
        return first + np.clip(along * size, 0, size - 1).astype(np.intp)

    def patches(self, random: np.random.Generator, range_m: float) -> Array:
        """A smooth random map with mean 0 and variance 1."""
        return waves(random, self.east_north_m, range_m)


def waves(random: np.random.Generator, places_m: Array, range_m: float) -> Array:
    """A Gaussian process at (dimensions, points), as a sum of waves.

    Wave numbers from Student's t with two degrees of freedom give a Matérn covariance, down to 0.44 at `range_m`.
    """
    numbers = random.normal(size=(_WAVES, len(places_m))) / np.sqrt(random.chisquare(2, (_WAVES, 1)) / 2) / range_m
    phases = random.uniform(0, 2 * np.pi, (_WAVES, 1))
    return np.cos(numbers @ places_m + phases).sum(axis=0) * math.sqrt(2 / _WAVES)

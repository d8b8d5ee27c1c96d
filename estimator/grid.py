"""The cylindrical grid: rings outward, sectors clockwise, layers downward.

A cell is one ring of one sector, and its column is the soil under it. Arrays over the field have the shape
(layers, columns), with `column = ring * sectors + sector`.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator.soil import Array

REPORTED_DEPTHS_M = (0.2, 0.6)
GRADING_M = 0.05  # a layer's thickness is in proportion to its depth plus this


def graded_layers(layers: int, depth_m: float, faces_m: tuple[float, ...] = REPORTED_DEPTHS_M) -> tuple[float, ...]:
    """The bottoms of layers that thicken with depth, since water content changes fastest at the surface.

    A layer ends at each of `faces_m`, unless that would leave a sliver or there are too few layers.
    """
    top, bottom = np.log([GRADING_M, depth_m + GRADING_M])
    anchors = [(0, 0.0)]
    for face_m in sorted(faces_m):
        place = layers * (np.log(face_m + GRADING_M) - top) / (bottom - top)
        index = min(round(place), layers - 1)
        if index > anchors[-1][0] and place < layers - 0.25:
            anchors.append((index, face_m))
    bottoms_m: list[float] = []
    for (first, upper_m), (last, lower_m) in pairwise([*anchors, (layers, depth_m)]):
        between_m = np.geomspace(upper_m + GRADING_M, lower_m + GRADING_M, last - first + 1)[1:-1] - GRADING_M
        # Rounded, so that the grid of a stored state does not hang on one machine's logarithm.
        bottoms_m += [*between_m.round(6).tolist(), lower_m]
    return tuple(bottoms_m)


@dataclass(frozen=True)
class Grid:
    """A field that runs `span_deg` clockwise from the bearing `start_deg`."""

    radius_m: float
    rings: int
    sectors: int
    layer_bottoms_m: tuple[float, ...]
    start_deg: float = 0.0
    span_deg: float = 360.0

    @property
    def layers(self) -> int:
        return len(self.layer_bottoms_m)

    @property
    def columns(self) -> int:
        return self.rings * self.sectors

    @property
    def full_circle(self) -> bool:
        return self.span_deg >= 360.0

    @property
    def ring_width_m(self) -> float:
        return self.radius_m / self.rings

    @property
    def sector_width_deg(self) -> float:
        return self.span_deg / self.sectors

    @cached_property
    def thickness_m(self) -> Array:
        return np.diff(self.layer_bottoms_m, prepend=0.0)

    @cached_property
    def node_depth_m(self) -> Array:
        return np.array(self.layer_bottoms_m) - self.thickness_m / 2

    @cached_property
    def node_spacing_m(self) -> Array:
        return np.diff(self.node_depth_m)

    @cached_property
    def centre_radius_m(self) -> Array:
        """Each column's distance from the pivot point."""
        return np.repeat((np.arange(self.rings) + 0.5) * self.ring_width_m, self.sectors)

    @cached_property
    def centre_bearing_deg(self) -> Array:
        """Each column's bearing from the pivot point."""
        return np.tile((self.start_deg + (np.arange(self.sectors) + 0.5) * self.sector_width_deg) % 360, self.rings)

    @cached_property
    def centre_east_north_m(self) -> tuple[Array, Array]:
        bearing_rad = np.radians(self.centre_bearing_deg)
        return self.centre_radius_m * np.sin(bearing_rad), self.centre_radius_m * np.cos(bearing_rad)

    @cached_property
    def area_m2(self) -> Array:
        return self.centre_radius_m * self.ring_width_m * np.radians(self.sector_width_deg)

    @cached_property
    def _field_m2(self) -> float:
        return float(self.area_m2.sum())

    def depth_weights(self, top_m: float, bottom_m: float) -> Array:
        """Each layer's share in the mean between two depths."""
        bottoms_m = np.array(self.layer_bottoms_m)
        overlap_m = np.clip(np.minimum(bottoms_m, bottom_m) - np.maximum(bottoms_m - self.thickness_m, top_m), 0, None)
        return overlap_m / overlap_m.sum()

    def column_at(self, radius_m: ArrayLike, bearing_deg: ArrayLike) -> NDArray[np.intp]:
        """The column under each point, or -1 outside the field."""
        radius_m = np.asarray(radius_m, dtype=float)
        along_deg = (np.asarray(bearing_deg, dtype=float) - self.start_deg) % 360
        ring = np.minimum(radius_m // self.ring_width_m, self.rings - 1)
        sector = np.minimum(along_deg // self.sector_width_deg, self.sectors - 1)
        inside = (radius_m <= self.radius_m) & (along_deg <= self.span_deg)
        return np.where(inside, ring * self.sectors + sector, -1).astype(np.intp)

    def field_mean(self, values: Array) -> float:
        """The area-weighted mean of one value per column."""
        return float(values @ self.area_m2 / self._field_m2)

    def sector_means(self, values: Array) -> Array:
        """The area-weighted mean of one value per column, over each sector."""
        weights = self.area_m2[:: self.sectors]
        return weights @ values.reshape(self.rings, self.sectors) / weights.sum()

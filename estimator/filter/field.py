"""The field's filter: the Richards model forward, and a Kalman correction wherever something was measured.

Each column has a covariance of its own. Columns are metres wide and their layers centimetres deep, so lateral flow
stays in the model but hardly ties one column's errors to the next. What does tie them is that neighbours share their
soil, crop and weather, so the whole of each correction, water as well as parameters, is kriged to the unmeasured
columns. Those then hold the water that they would have if they had had that soil all along.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.filter import ekf
from estimator.filter.kriging import Kriging, Variogram
from estimator.filter.unknowns import Priors, Unknowns
from estimator.model.conditions import USUAL_DEPLETION_FRACTION, Forcing
from estimator.model.richards import Richards, Step
from estimator.model.transforms import shift_soil, state_at, to_head, to_state, water_content_slopes
from estimator.soil import Array, Columns, Soil, water_content

Arrays = dict[str, NDArray[Any]]

DAY_S = 86400
# Only the model takes a layer past these heads. Out there a little water is a great deal of head.
_WETTEST, _DRIEST = to_state([-0.02, -150.0])


class Observation(NamedTuple):
    """A measured mean of one column's water content, with a weight for each layer."""

    column: int
    depth_weights: Array
    vwc: float
    variance: float


class Weather(NamedTuple):
    """What the whole field was given over some time, before each column's own factors. Amounts are in m."""

    rain_m: float
    irrigation_m: Array
    evaporation_m: Array | float
    transpiration_m: Array | float
    root_depth_m: Array | float


class FieldFilter:
    """`movable` (5, columns) says which soil parameters a measurement in each column may move."""

    state: Array  # the heads, as the model holds them: (layers, columns)
    vwc: Array  # the model's water, which `estimate` adds the misfit to
    sensor_offsets: Array  # (sensors, columns), for as many sensors as any one column has

    def __init__(
        self,
        model: Richards,
        prior_soil: Soil,
        start_vwc: Array,
        movable: NDArray[np.bool_],
        priors: Priors,
        variogram: Variogram,
    ) -> None:
        self.model, self.grid, self.prior_soil = model, model.grid, prior_soil
        self.unknowns = Unknowns(self.grid, prior_soil, priors)
        self._movable = self.unknowns.movable(movable)
        self._drift_per_day = self.unknowns.drift_covariance_per_day(movable)
        self._set_parameters(np.zeros((self.unknowns.parameters, self.grid.columns)))
        self.kriging = Kriging(self.grid, np.zeros(self.grid.columns, dtype=bool), variogram)
        self.start_water(start_vwc, self.unknowns.parameter_covariance)

    def start_water(self, vwc: Array, parameter_covariance: Array) -> None:
        """Forgets all that was known of the water."""
        self._set_state(state_at(vwc, self.soil))
        self.pond_m = np.zeros(self.grid.columns)
        self.covariance = self.unknowns.start_covariance(self.state, self.soil, parameter_covariance)
        self.sensor_offsets = np.zeros((0, self.grid.columns))

    @property
    def estimate(self) -> Array:
        """The best estimate of each layer's water content."""
        if not self.unknowns.misfit:
            return self.vwc
        return np.maximum(self.vwc + self.unknowns.topsoil[:, None] * self.parameters[self.unknowns.misfit], 0.0)

    def forcing(self, weather: Weather) -> Forcing:
        applied, use = np.exp(self.parameters[[self.unknowns.applied, self.unknowns.use]])
        water_m = weather.rain_m + weather.irrigation_m * applied
        return Forcing(water_m, weather.evaporation_m * use, weather.transpiration_m * use, weather.root_depth_m)

    def forecast(
        self, forcing: Forcing, dt_s: float, depletion_fraction: Array | float = USUAL_DEPLETION_FRACTION
    ) -> Step:
        """Advances the estimate. Its covariance follows in `propagate`, which may span several of these steps."""
        unknowns = self.unknowns
        step = self.model.step(self.state, self.pond_m, self.soil, forcing, dt_s, depletion_fraction)
        self.state, self.pond_m, self.vwc = step.state, step.pond_m, step.vwc
        if unknowns.misfit:
            self.parameters[unknowns.misfit] *= self._misfit_kept(dt_s)
        if (reset := np.flatnonzero(step.reset)).size:  # their water is a guess again
            P, layers, size = self.covariance[reset], unknowns.layers, unknowns.size
            P[:, :size, size:] = P[:, size:, :size] = 0.0
            P[:, :size, :size] = unknowns.start_covariance(
                self.state[:, reset], self.soil.take(reset), P[:, layers:size, layers:size]
            )
            self.covariance[reset] = P
        return step

    def propagate(
        self,
        weather: Weather,
        water_sd_m: Array,
        use_sd: float,
        dt_s: float,
        depletion_fraction: Array | float = USUAL_DEPLETION_FRACTION,
    ) -> None:
        """Advances the covariance over the time just past, given its weather and the errors in that."""
        unknowns, layers, size = self.unknowns, self.grid.layers, self.unknowns.size
        forcing = self.forcing(weather)
        J = self.model.linearise(self.state, self.pond_m, self.soil, forcing, dt_s, unknowns.shapes, depletion_fraction)
        J = np.ascontiguousarray(J)
        if (broken := ~np.isfinite(J.sum(axis=(1, 2)))).any():
            J[broken] = np.eye(*J.shape[1:])
        G = J[:, :, -2:].copy()
        G[:, :, 0] *= water_sd_m[:, None]
        G[:, :, 1] *= use_sd
        J[:, :, layers + unknowns.applied] *= (forcing.water_m - weather.rain_m)[:, None]  # type: ignore[index]
        ekf.predict(self.covariance, J, G)
        days = dt_s / DAY_S
        self.covariance[:, :layers, :layers] += unknowns.model_covariance_per_day * days
        if unknowns.misfit:
            kept, misfit = self._misfit_kept(dt_s), layers + unknowns.misfit
            self.covariance[:, misfit] *= kept
            self.covariance[:, :, misfit] *= kept
            self.covariance[:, misfit, misfit] += (1 - kept**2) * unknowns.priors.misfit_sd**2
        measured = self.kriging.measured  # the others keep their prior until they are first read
        P = self.covariance[measured]
        P[:, layers:size, layers:size] += self._drift_per_day[measured] * days
        self.covariance[measured] = ekf.bounded(P, layers, unknowns.priors.most_layer_sd)

    def correct(self, observations: Sequence[Observation]) -> None:
        """Assimilates readings from columns that are measured again and again."""
        if not observations:
            return
        measured = self.kriging.measured.copy()
        measured[[each.column for each in observations]] = True
        self.set_measured(measured)
        changes: dict[int, Array] = {}
        for each in observations:
            changes[each.column] = self._update(each, changes.get(each.column, np.zeros(self.unknowns.size)))
        weights = np.array([self.kriging.weights(column) for column in changes])
        change = np.array(list(changes.values())).T @ weights
        self._apply(change - self.unknowns.not_followed @ change.mean(axis=1, keepdims=True))

    def correct_once(self, observation: Observation, field_share: float) -> None:
        """Assimilates a lone measurement: a profile of one depth."""
        self.correct_profile([observation], field_share)

    def correct_profile(self, profile: Sequence[Observation], field_share: float, sensors: Sequence[int] = ()) -> None:
        """Assimilates measurements of one spot, which correct its surroundings where the tracks say little.

        Of what is learned that no track sees, `field_share` is taken to hold everywhere. `sensors` gives the buried
        sensor behind each measurement, by its number in the column.
        """
        column, change = profile[0].column, np.zeros(self.unknowns.size)
        is_repeat = bool(sensors) and bool(self.sensor_offsets[list(sensors), column].all())
        shared = field_share + (1 - field_share) * self.kriging.correlation(column)
        for each, sensor in zip_longest(profile, sensors):
            change = self._update(each, change, sensor)
        if field_share and not sensors:  # a logger repeats itself, and would leave no doubt anywhere
            C = np.array([self._row(each.depth_weights) for each in profile])
            others = np.where(np.arange(self.grid.columns) == column, 0.0, shared)
            ekf.share_news(self.covariance, C, np.array([each.variance for each in profile]), others)
        unseen = (self.unknowns.unseen | ~self.kriging.measured.any()) & (field_share > 0)
        # What a logger's ups and downs say of the soil is true of its own spot alone. The water that they show is not.
        passed_on = self._water_alone(change, column) if is_repeat else change
        changes = passed_on[:, None] * np.where(unseen[:, None], shared, self.kriging.weights(column))
        changes[:, column] = change
        self._apply(changes)

    def doubt_water(self, column: int, variance: float) -> None:
        """Adds to the variance of every layer's water, alike in those that are near each other."""
        layers = self.grid.layers
        self.covariance[column, :layers, :layers] += variance * self.unknowns.model_correlation

    def doubt_sensor(self, column: int, sensor: int, variance: float) -> None:
        """Adds to the variance of a buried sensor's offset, which is how a new one is made known."""
        if (more := sensor + 1 - len(self.sensor_offsets)) > 0:
            self.sensor_offsets = np.pad(self.sensor_offsets, ((0, more), (0, 0)))
            self.covariance = np.pad(self.covariance, ((0, 0), (0, more), (0, more)))
        self.covariance[column, self.unknowns.size + sensor, self.unknowns.size + sensor] += variance

    def set_measured(self, measured: NDArray[np.bool_]) -> None:
        """Measured columns stand on their own readings, and the rest follow them."""
        if not np.array_equal(measured, self.kriging.measured):
            self.kriging = Kriging(self.grid, measured, self.kriging.variogram)

    def variance(self, depth_weights: Array, columns: Columns | int = slice(None)) -> Any:
        """Each column's own variance of a mean over depth. It knows nothing of what kriging has brought."""
        C = self._row(depth_weights)
        return self.covariance.reshape(self.grid.columns, -1)[columns] @ np.outer(C, C).ravel()

    def layer_covariance(self, columns: Columns) -> Array:
        """The same between the layers' estimates: (columns, layers, layers)."""
        H, size = self.unknowns.to_estimate, self.unknowns.size
        return H @ self.covariance[columns, :size, :size] @ H.T

    def log_soil_sd(self) -> Array:
        """The standard deviation of each of the five offsets: (5, columns)."""
        places = self.grid.layers + np.arange(len(Soil._fields))
        own, measured = self.covariance[:, places, places].T, self.kriging.measured
        if not measured.any():
            return np.sqrt(own)
        known = own[:, measured].mean(axis=1, keepdims=True)
        return np.sqrt(np.where(measured, own, known + np.minimum(self.kriging.unseen, 1) * np.maximum(own - known, 0)))

    def arrays(self) -> Arrays:
        """All that `restore` needs."""
        return {
            "heads": self.state,
            "vwc": self.vwc,
            "pond_m": self.pond_m,
            "parameters": self.parameters,
            "covariance": self.covariance[:, *np.triu_indices(self.covariance.shape[1])],
            "sensor_offsets": self.sensor_offsets,
            "measured": self.kriging.measured,
        }

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._set_parameters(arrays["parameters"].copy())
        self.state, self.vwc, self.pond_m = arrays["heads"].copy(), arrays["vwc"].copy(), arrays["pond_m"].copy()
        self.covariance = _square(arrays["covariance"])
        self.sensor_offsets = arrays.get("sensor_offsets", np.zeros((0, self.grid.columns))).copy()
        self.set_measured(arrays["measured"].copy())

    def restore_soil(self, arrays: Mapping[str, NDArray[Any]]) -> Array:
        """Takes only the learned soil, from a grid of any depth. Returns the parameters' covariance to go with it."""
        offsets, layers = self.unknowns.offsets, len(arrays["vwc"])
        parameters = np.zeros_like(self.parameters)
        parameters[:offsets] = arrays["parameters"][:offsets]
        self._set_parameters(parameters)
        self.set_measured(arrays["measured"].copy())
        covariance = np.tile(self.unknowns.parameter_covariance, (self.grid.columns, 1, 1))
        covariance[:, :offsets, :offsets] = _square(arrays["covariance"])[:, layers:, layers:][:, :offsets, :offsets]
        return covariance

    def _update(self, observation: Observation, so_far: Array, sensor: int | None = None) -> Array:
        """Adds one measurement's correction to those that its column is already due."""
        column, depth_weights, vwc, variance = observation
        C, size = self._row(depth_weights), self.unknowns.size
        if sensor is not None:
            C[size + sensor] = 1.0
        x = np.concatenate([self.vwc[:, column], self.parameters[:, column], self.sensor_offsets[:, column]])
        x[:size] += so_far
        movable = np.concatenate([self._movable[:, column], np.ones(C.size - size, dtype=bool)])
        change, self.covariance[column] = ekf.update(self.covariance[column], C, vwc - float(C @ x), variance, movable)
        self.sensor_offsets[:, column] += change[size:]
        return so_far + change[:size]

    def _water_alone(self, change: Array, column: int) -> Array:
        """A column's change without that of its soil, or the water that the changed soil holds at the same heads."""
        layers, own, alone = self.grid.layers, slice(column, column + 1), change.copy()
        _, _, by_offsets = water_content_slopes(self.state[:, own], self.soil.take(own))
        alone[:layers] -= (by_offsets * self.unknowns.layer_offsets(change[layers:, None])).sum(axis=0)[:, 0]
        alone[layers : layers + self.unknowns.offsets] = 0.0
        return alone

    def _row(self, depth_weights: Array) -> Array:
        return np.concatenate([depth_weights @ self.unknowns.to_estimate, np.zeros(len(self.sensor_offsets))])

    def _misfit_kept(self, dt_s: float) -> float:
        return math.exp(-dt_s / DAY_S / self.unknowns.priors.misfit_days)

    def _apply(self, change: Array) -> None:
        layers, before = self.grid.layers, self.vwc
        limits = self.unknowns.limits[:, None]
        self._set_parameters(np.clip(self.parameters + change[layers:], -limits, limits))
        state = state_at(before + change[:layers], self.soil)
        self._set_state(np.clip(state, np.minimum(self.state, _WETTEST), np.maximum(self.state, _DRIEST)))

    def _set_parameters(self, parameters: Array) -> None:
        self.parameters = parameters
        self.soil = shift_soil(self.prior_soil, self.unknowns.layer_offsets(parameters))

    def _set_state(self, state: Array) -> None:
        self.state, self.vwc = state, water_content(to_head(state), self.soil)


def _square(triangles: Array) -> Array:
    size = int(np.sqrt(2 * triangles.shape[1]))
    rows, columns = np.triu_indices(size)
    P = np.empty((len(triangles), size, size))
    P[:, rows, columns] = P[:, columns, rows] = triangles
    return P

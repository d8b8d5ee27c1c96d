"""Cross-validation: readings are kept from the filter, and compared with what it says of their spots.

Each case of the method runs twice over the log: without a random fifth of the readings, and without one radiometer.
On the chosen day a copy of the first run goes on with no readings or probes at all.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.soil.prior import is_by_limits, prior_soil, water_limits
from edge_agent.season.field.model import FieldModel
from edge_agent.season.field.setup import build_grid
from edge_agent.times import DAY_S
from edge_agent.window import Window
from estimator.soil import Array

HELD_SHARE = 0.2
TESTS = ("random", "day", "radiometer")
CASES = ("uniform", "survey", "full")


class Plan(NamedTuple):
    """What to hold out. There is no radiometer where the log has only one."""

    day: date
    radiometer: str | None
    windows: int


class Score(NamedTuple):
    """NRMSE is the RMSE over the range of the held-out readings, as the paper has it."""

    readings: int
    rmse_vwc: float
    nrmse: float


def plan(config: Config, windows: Iterable[Window], day: date | None, radiometer: str | None) -> Plan:
    """By default, the last day with at least half of the busiest day's readings, and the middle radiometer."""
    by_day, heard, count = Counter[date](), set[str](), 0
    for window in windows:
        count += 1
        if window.samples:
            by_day[_day_of(window, config)] += len(window.samples)
            heard.update(sample.radiometer for sample in window.samples)
    if not by_day:
        raise InputError("no radiometer reading could be placed on the field. `pivot-agent replay` counts the causes.")
    if day and day not in by_day:
        nearest = min(by_day, key=lambda each: abs(each - day))
        raise InputError(f"no readings on {day}. The nearest day with some is {nearest}.")
    ids = [mount.id for mount in sorted(config.radiometer, key=lambda mount: mount.radius_m) if mount.id in heard]
    if radiometer and radiometer not in ids:
        raise InputError(f"no readings from radiometer {radiometer!r}. There are some from {', '.join(ids)}.")
    last_busy_day = max(each for each, readings in by_day.items() if 2 * readings >= max(by_day.values()))
    return Plan(day or last_busy_day, (radiometer or ids[len(ids) // 2]) if len(ids) > 1 else None, count)


def cross_validate(
    config: Config, inputs: Inputs, windows: Iterable[Window], held: Plan, on_window: Callable[[], object]
) -> dict[str, dict[str, Score]]:
    """Scores by test and case. A test's cases are scored on the same readings."""
    cases = _cases(config)
    models = {"random": {case: FieldModel(settings) for case, settings in cases.items()}}
    inputs_for = {"random": inputs, "day": inputs.keeping_probes(lambda _: False)}
    if held.radiometer:
        models["radiometer"] = {case: FieldModel(settings) for case, settings in cases.items()}
        track_m = next(mount.radius_m for mount in config.radiometer if mount.id == held.radiometer)
        ring_m = config.pivot.radius_m / config.grid.rings
        inputs_for["radiometer"] = inputs.keeping_probes(lambda probe: abs(probe.radius_m - track_m) > ring_m)

    rng = np.random.default_rng(0)
    compared: dict[str, list[Array]] = defaultdict(list)
    end_s = None
    for window in windows:
        if end_s not in (None, window.start_s):  # a winter has passed
            for model in (model for by_case in models.values() for model in by_case.values()):
                model.start_season(model.state())
        end_s = window.end_s
        if _day_of(window, config) != held.day:
            models.pop("day", None)
        elif "day" not in models:
            models["day"] = {case: _copy(model, cases[case]) for case, model in models["random"].items()}
        is_held: dict[str, Iterable[bool]] = {
            "random": rng.random(len(window.samples)) < HELD_SHARE,
            "day": [True for _ in window.samples],
            "radiometer": [sample.radiometer == held.radiometer for sample in window.samples],
        }
        for test, by_case in models.items():
            compared[test] += _advance(by_case.values(), window, is_held[test], inputs_for[test])
        on_window()
    scores = {test: _scores(np.concatenate(compared[test], axis=2)) for test in TESTS if compared[test]}
    return {test: dict(zip(cases, by_case, strict=True)) for test, by_case in scores.items() if by_case}


def _cases(config: Config) -> dict[str, Config]:
    """The paper's: states only on one soil, states only on the survey's soil, and states with parameters."""
    states_only = config.changed("filter", parameters="none")
    full = config.changed("filter", parameters="selected") if config.filter.parameters == "none" else config
    if not config.soil.survey:
        return {"uniform": states_only, "full": full}
    uniform = states_only.changed("soil", survey=None)
    if not (config.soil.is_given or config.soil.layer):  # the survey's median stands for the dominant soil
        soil = prior_soil(config, build_grid(config))
        if is_by_limits(config):
            capacity, wilting = (float(np.median(each)) for each in water_limits(config, soil))
            uniform = uniform.changed("soil", field_capacity=capacity, wilting_point=wilting)
        else:
            ks, theta_s, theta_r, alpha, n = (float(np.median(each)) for each in soil)
            uniform = uniform.changed(
                "soil", ks_m_per_day=ks * DAY_S, theta_s=theta_s, theta_r=theta_r, alpha_per_m=alpha, n=n
            )
    return {"uniform": uniform, "survey": states_only, "full": full}


def _copy(model: FieldModel, config: Config) -> FieldModel:
    twin = FieldModel(config)
    twin.restore(model.state())
    return twin


def _advance(models: Iterable[FieldModel], window: Window, is_held: Iterable[bool], inputs: Inputs) -> list[Array]:
    """If any readings are held out, gives one array of (cases, measured and predicted, readings)."""
    marked = list(zip(window.samples, is_held, strict=True))
    held = [sample for sample, out in marked if out]
    told = Window(window.end_s, window.pipe, tuple(sample for sample, out in marked if not out))
    predictions = []
    for model in models:
        model.advance(told, inputs)
        if held:
            predictions.append(model.predict(window, held))
    return [np.array(predictions)] if held else []


def _scores(compared: Array) -> list[Score]:
    compared = compared[:, :, np.isfinite(compared).all(axis=(0, 1))]
    measured, predicted = compared[:, 0], compared[:, 1]
    if not measured.size or not (range_vwc := float(np.ptp(measured.mean(axis=0)))):
        return []
    errors = [math.sqrt(np.mean(error**2)) for error in measured - predicted]
    return [Score(measured.shape[1], rmse, rmse / range_vwc) for rmse in errors]


def _day_of(window: Window, config: Config) -> date:
    return datetime.fromtimestamp(window.start_s, config.pivot.zone).date()

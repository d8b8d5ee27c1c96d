"""Fits VWC = -a·T_sys + b to pairs of probe and radiometer readings.

It is a linear mixed model. Each run moves `b` by a random amount, whose usual size is estimated too, so a run with one
probe leans on the season's `b` and a run with many stands alone. Radiometers share one line, unless giving them their
own `b`, or their own `a` and `b`, earns its extra terms by the Bayesian information criterion. Bad probes are dropped
one at a time, the worst first, each judged by a fit that it had no part in.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_agent.bench.analysis.pairs import Pair
from edge_agent.errors import InputError
from estimator.soil import Array

MIN_PAIRS = 6
MIN_OWN_PAIRS = 8  # for a radiometer to be fitted apart
MAX_SLOPE_ERROR = 0.3  # the standard error of `a`, as a share of it
MAX_SCATTER_VWC = 0.05
MAX_BAD_SHARE = 0.3
BAD_SD, BAD_VWC = 3.5, 0.05  # a bad probe is further out than both

_LEAST_SCATTER_VWC = 0.002
_MAX_RUN_SD_VWC = 0.05  # or a lone bad probe would pass for an unusual run
_RUN_RATIOS = np.geomspace(0.1, 25, 13)  # of the runs' spread to the probes' scatter
_SD_PER_MAD = 1.4826


class Estimate(NamedTuple):
    value: float
    sd: float


class FittedLine(NamedTuple):
    """`level_sd` is the error in water content at the probes' mean T_sys. That of `b` itself is mostly `a`'s."""

    a: Estimate
    b: float
    level_sd: float
    pairs: int


class Run(NamedTuple):
    time_s: float
    pairs: int
    shift: Estimate  # of `b`, from the season's


class Calibration(NamedTuple):
    line: FittedLine
    own_lines: dict[str, FittedLine]
    runs: dict[int, Run]
    scatter_vwc: float
    held_out_rmse_vwc: float
    residuals: dict[Pair, float]
    bad: list[Pair]


def fit_calibration(pairs: Sequence[Pair]) -> Calibration:
    """Raises `InputError` where the pairs cannot support a line."""
    kept, bad = list(pairs), list[Pair]()
    while True:
        _check_enough(kept, bad)
        fit = min(_candidates(kept), key=lambda fit: fit.criterion)
        if (worst := fit.worst()) is None:
            break
        bad.append(kept.pop(worst))
    calibration = Calibration(
        fit.line(None),
        {radiometer: fit.line(radiometer) for radiometer in fit.own_b},
        {run: fit.run(run) for run in fit.runs},
        fit.scatter_vwc,
        math.sqrt(np.mean(fit.held_out_error**2)),
        dict(zip(kept, fit.residuals.tolist(), strict=True)),
        sorted(bad),
    )
    _check_supported(calibration, kept)
    return calibration


class _Fit:
    """Ridge regression, with T_sys about its mean. The terms: level, slope, each radiometer's own, each run's."""

    def __init__(self, pairs: list[Pair], own_b: list[str], own_a: list[str], run_ratio: float) -> None:
        self._pairs, self.own_b, self._own_a = pairs, own_b, own_a
        self.runs = sorted({pair.run for pair in pairs})
        self._mean_k = float(np.mean([pair.t_sys_k for pair in pairs]))
        design = np.array([self._terms(pair.radiometer, pair.t_sys_k, pair.run) for pair in pairs])
        vwc = np.array([pair.vwc for pair in pairs])
        count, fixed = len(pairs), design.shape[1] - len(self.runs)
        penalty = np.r_[np.full(fixed, 1e-9), np.full(len(self.runs), run_ratio**-2)]
        normal = design.T @ design + np.diag(penalty)
        inverse = np.linalg.inv(normal)
        self._terms_fitted = inverse @ design.T @ vwc
        self.residuals = vwc - design @ self._terms_fitted

        free = np.linalg.matrix_rank(design[:, :fixed])
        squares = self.residuals @ self.residuals + penalty @ self._terms_fitted**2
        self.scatter_vwc = max(math.sqrt(squares / (count - free)), _LEAST_SCATTER_VWC)
        self._covariance = self.scatter_vwc**2 * inverse
        self._unexplained = np.maximum(1 - np.sum(design @ inverse * design, axis=1), 1e-9)
        self.held_out_error = self.residuals / self._unexplained

        spread = np.linalg.slogdet(normal[fixed:, fixed:] * run_ratio**2)[1]
        self.criterion = count * math.log(max(squares / count, _LEAST_SCATTER_VWC**2)) + spread + free * math.log(count)
        if run_ratio > 1 and run_ratio * self.scatter_vwc > _MAX_RUN_SD_VWC:
            self.criterion = math.inf

    def worst(self) -> int | None:
        scores = np.abs(self.residuals) / np.sqrt(self._unexplained)
        usual = _SD_PER_MAD * np.median(scores)
        scores[np.abs(self.held_out_error) <= BAD_VWC] = 0
        return int(scores.argmax()) if scores.max() > BAD_SD * usual else None

    def line(self, radiometer: str | None) -> FittedLine:
        """With None, the mean of the pairs' lines."""
        ids = [pair.radiometer for pair in self._pairs if radiometer in (None, pair.radiometer)]
        level, warmer = (np.mean([self._terms(id_, self._mean_k + k, None) for id_ in ids], axis=0) for k in (0, 1))
        a, at_mean = self._estimate(level - warmer), self._estimate(level)
        return FittedLine(a, at_mean.value + a.value * self._mean_k, at_mean.sd, len(ids))

    def run(self, run: int) -> Run:
        times_s = [pair.time_s for pair in self._pairs if pair.run == run]
        return Run(min(times_s), len(times_s), self._estimate(self._terms("", 0, run) - self._terms("", 0, None)))

    def _terms(self, radiometer: str, t_sys_k: float, run: int | None) -> Array:
        cooler = (self._mean_k - t_sys_k) / 10  # in tens of kelvin, to keep the terms of one size
        return np.array(
            [
                radiometer not in self.own_b,
                cooler * (radiometer not in self._own_a),
                *(radiometer == each for each in self.own_b),
                *(cooler * (radiometer == each) for each in self._own_a),
                *(run == each for each in self.runs),
            ],
            dtype=float,
        )

    def _estimate(self, mix: Array) -> Estimate:
        return Estimate(float(mix @ self._terms_fitted), math.sqrt(max(float(mix @ self._covariance @ mix), 0)))


def _candidates(pairs: list[Pair]) -> list[_Fit]:
    counts = Counter(pair.radiometer for pair in pairs)
    apart = sorted(id_ for id_, count in counts.items() if MIN_OWN_PAIRS <= count < len(pairs))
    fits = [_Fit(pairs, [], [], ratio) for ratio in _RUN_RATIOS]
    if apart:
        fits += [_Fit(pairs, apart, [], ratio) for ratio in _RUN_RATIOS]
        own_slopes = (_Fit(pairs, apart, apart, ratio) for ratio in _RUN_RATIOS)
        fits += [fit for fit in own_slopes if all(_is_known(fit.line(id_).a) for id_ in counts)]
    return fits


def _is_known(a: Estimate) -> bool:
    return a.sd <= MAX_SLOPE_ERROR * abs(a.value)


def _check_enough(kept: list[Pair], bad: list[Pair]) -> None:
    if len(bad) > MAX_BAD_SHARE * (len(kept) + len(bad)):
        raise InputError(f"{len(bad)} of {len(kept) + len(bad)} probes fit no line. Check their places and times.")
    if len(kept) < MIN_PAIRS:
        raise InputError(
            f"a fit needs {MIN_PAIRS} good probe readings under a radiometer, and there are {len(kept)}. "
            "Probe on the radiometers' tracks, just before the pipe arrives."
        )


def _check_supported(calibration: Calibration, pairs: list[Pair]) -> None:
    for name, line in {"": calibration.line, **calibration.own_lines}.items():
        found = f"{name and f'for {name}, '}a comes out as {line.a.value:.5f} ± {line.a.sd:.5f}"
        if line.a.value <= 0:
            raise InputError(
                f"{found}, which is not positive: wetter soil must look colder. "
                "Check the probes' places and times, and each radiometer's radius_m."
            )
        if not _is_known(line.a):
            span_k = np.ptp([pair.t_sys_k for pair in pairs])
            raise InputError(
                f"{found}, which is too unsure to use: the probed spots span {span_k:.0f} K. "
                "Probe more spots, both wetter and drier."
            )
    if calibration.scatter_vwc > MAX_SCATTER_VWC:
        raise InputError(
            f"the probes scatter by {calibration.scatter_vwc:.3f} m³/m³ about the line, where at most "
            f"{MAX_SCATTER_VWC} can be used. Check the probe, and its readings' places and times."
        )

import numpy as np
import pytest

from estimator.filter.bias import Bias, BiasPriors

FIRST, SECOND = np.eye(2)
PROBE_SD = 0.015


def test_the_stated_uncertainty_is_the_actual_error():
    rng, priors, scores = np.random.default_rng(0), BiasPriors(), []
    for _ in range(150):
        bias, level, own = Bias(2, priors), rng.normal(0, priors.level_sd), rng.normal(0, priors.own_sd, 2)
        for _run in range(6):
            bias.drift(4)
            bias.start_run()
            level += rng.normal(0, 2 * priors.level_sd_per_root_day)
            true = level + own + rng.normal(0, priors.run_sd)
            for mix in (FIRST, SECOND, FIRST):
                bias.correct(mix, mix @ (true - bias.offsets) + rng.normal(0, PROBE_SD), PROBE_SD**2)
            scores.append((true - bias.offsets)[1] / np.sqrt(bias.variance(SECOND)))
    assert np.std(scores) == pytest.approx(1, abs=0.1)


def test_a_new_run_keeps_the_level_and_forgets_the_last_runs_own_part():
    bias = Bias(2, BiasPriors())
    for _ in range(8):
        bias.correct(FIRST, 0.03 - bias.offsets[0], PROBE_SD**2)
    offsets, variance = bias.offsets, bias.variance(FIRST)
    assert offsets[0] == pytest.approx(0.03, abs=0.002)
    assert 0.02 < offsets[1] < offsets[0]
    bias.start_run()
    assert 0.5 * offsets[0] < bias.offsets[0] < 0.95 * offsets[0]
    assert bias.variance(FIRST) > 2 * variance


def test_one_wild_probe_hardly_counts():
    bias = Bias(2, BiasPriors())
    for _ in range(4):
        bias.correct(FIRST, 0.0, PROBE_SD**2)
    bias.correct(FIRST, 0.3, PROBE_SD**2)
    assert 0 < bias.offsets[0] < 0.002

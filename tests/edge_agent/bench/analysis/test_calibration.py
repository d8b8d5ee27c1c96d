import numpy as np
import pytest

from edge_agent.bench.analysis.calibration import fit_calibration
from edge_agent.bench.analysis.pairs import Pair
from edge_agent.errors import InputError


def make_pairs(seed=0, runs=10, each=6, a=0.003, run_sd=0.02, noise=0.012, span=0.15, own=None):
    """Returns the pairs, and each run's true b. `own` gives a radiometer its (factor on a, shift of the line)."""
    rng = np.random.default_rng(seed)
    true_b = 0.88 + rng.normal(0, run_sd, runs)
    pairs = []
    for run, b in enumerate(true_b):
        for number in range(each):
            radiometer = f"R{number % 3 + 1}"
            factor, shift = (own or {}).get(radiometer, (1, 0))
            t_sys_k = 200 + rng.uniform(-span, span) / 2 / abs(a)
            vwc = b - 0.6 + shift - a * factor * (t_sys_k - 200) + rng.normal(0, noise)
            pairs.append(Pair(run * 1e5 + number, radiometer, run, t_sys_k, vwc))
    return pairs, true_b


def test_exact_probes_give_the_line_and_every_run():
    pairs, true_b = make_pairs(noise=0)
    fit = fit_calibration(pairs)
    assert fit.line.a.value == pytest.approx(0.003, rel=1e-3)
    assert [fit.line.b + run.shift.value for run in fit.runs.values()] == pytest.approx(true_b, abs=1e-3)
    assert not fit.bad and not fit.own_lines


def test_the_stated_errors_are_the_real_ones_and_good_probes_are_kept():
    fits = [fit_calibration(make_pairs(seed, each=4)[0]) for seed in range(60)]
    assert np.std([(fit.line.a.value - 0.003) / fit.line.a.sd for fit in fits]) == pytest.approx(1, abs=0.25)
    assert np.mean([fit.scatter_vwc for fit in fits]) == pytest.approx(0.012, rel=0.1)
    assert sum(len(fit.bad) for fit in fits) <= 6  # of 2,400
    assert sum(bool(fit.own_lines) for fit in fits) <= 6


@pytest.mark.parametrize("each", [1, 2, 6])
@pytest.mark.parametrize("errors", [[0.2], [-0.15, 0.12, 0.3]])
def test_bad_probes_are_named_and_change_nothing(each, errors):
    pairs, _ = make_pairs(runs=36 // each, each=each, run_sd=0.012)
    bad = [pairs[7 * n + 1]._replace(vwc=pairs[7 * n + 1].vwc + error) for n, error in enumerate(errors)]
    good = [pair for pair in pairs if pair.time_s not in {each.time_s for each in bad}]
    fit = fit_calibration(sorted(good + bad))
    assert fit.bad == bad
    assert fit.line == fit_calibration(good).line


def test_a_bad_probe_at_the_end_of_the_range_does_not_tilt_the_line():
    pairs, _ = make_pairs(runs=3, each=5)
    wild = Pair(9, "R1", 0, 290, 0.45)
    assert fit_calibration([*pairs, wild]).bad == [wild]


def test_a_radiometer_that_reads_high_gets_its_own_b():
    fit = fit_calibration(make_pairs(own={"R2": (1, 0.06)})[0])
    lines = fit.own_lines
    assert lines["R2"].b - lines["R1"].b == pytest.approx(0.06, abs=0.012)
    assert lines["R2"].a.value == pytest.approx(lines["R1"].a.value)
    assert not fit.bad


def test_a_radiometer_of_another_gain_gets_its_own_a():
    lines = fit_calibration(make_pairs(runs=15, own={"R3": (1.5, 0)})[0]).own_lines
    assert [line.a.value for line in lines.values()] == pytest.approx([0.003, 0.003, 0.0045], rel=0.15)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"runs": 1, "each": 5}, "needs 6 good probe readings"),
        ({"a": -0.003}, "not positive"),
        ({"runs": 3, "span": 0.02, "seed": 1}, "too unsure"),
        ({"noise": 0.08, "runs": 40, "span": 0.3}, "the probes scatter"),
    ],
)
def test_a_fit_that_the_data_cannot_support_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        fit_calibration(make_pairs(**changes)[0])


def test_one_t_sys_for_every_probe_is_refused():
    with pytest.raises(InputError, match="a comes out as"):
        fit_calibration([pair._replace(t_sys_k=200.0) for pair in make_pairs()[0]])

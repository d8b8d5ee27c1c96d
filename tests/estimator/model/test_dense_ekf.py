from harness.references.dense_ekf import centre_cells, compare

GRID = centre_cells(rings=2, sectors=3, layers=5)
RUN = {"rotations": 2, "steps_per_rotation": 3, "dt_s": 4 * 3600}


def test_without_lateral_flow_the_per_column_filter_is_the_dense_one():
    apart = compare(GRID, **RUN, lateral=False)
    assert apart.correction.min() > 0.01
    assert max(apart.vwc.max(), apart.vwc_sd.max(), apart.parameter.max()) < 1e-6


def test_leaving_lateral_flow_out_of_the_covariance_costs_little_even_in_the_narrowest_cells():
    apart = compare(GRID, **RUN)
    assert apart.correction.min() > 0.01
    assert 1e-6 < apart.vwc.max() < 5e-4  # the lower bound shows that the dense filter does couple its columns
    assert apart.vwc_sd.max() < 5e-4
    assert apart.parameter.max() < 0.05

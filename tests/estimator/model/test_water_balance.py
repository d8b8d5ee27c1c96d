from harness.references.water_balance import season_books
from harness.seasons.tiny import tiny_season


def test_the_books_close_with_the_filters_corrections_kept_apart(tmp_path):
    totals_mm, imbalance_mm = season_books(tiny_season(tmp_path).folder)
    assert min(totals_mm["irrigation"], totals_mm["et"], abs(totals_mm["correction"])) > 0.1
    assert imbalance_mm < 1e-6

import numpy as np
import pytest
from scipy.signal import lfilter

from edge_agent.board.commissioning.centre import Unfit, fit_centre
from edge_agent.geometry import Plane
from firmware_bridge.events import Fix

ALBERTA = Plane(49.723, -112.8001)


def fixes_at(points, plane=ALBERTA, port=""):
    return [Fix(None, *plane.lat_lon(abs(point), np.angle(point, deg=True)), port) for point in points]


def drift(rng, count, sd_m=1.5):
    """A receiver's error, a fix a minute, with a memory of 15 minutes."""
    memory = np.exp(-1 / 15)
    return lfilter([sd_m * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=(count, 2)) @ [1, 1j])


def sweep(rng, from_deg, span_deg, radius_m=280.0, sd_m=1.5):
    """One pass at 1 cm/s."""
    count = int(np.radians(span_deg) * radius_m / 0.6)
    return radius_m * np.exp(1j * np.radians(from_deg + np.linspace(0, span_deg, count))) + drift(rng, count, sd_m)


def miss_m(centre, plane=ALBERTA):
    return plane.polar(centre.lat_deg, centre.lon_deg)[0]


@pytest.mark.parametrize("plane", [ALBERTA, Plane(-43.7, 171.9), Plane(-16.8, 179.9995)], ids=["north", "south", "180"])
def test_a_full_turn_gives_the_centre_within_a_metre(plane):
    centre = fit_centre(fixes_at(sweep(np.random.default_rng(1), 0, 360), plane))
    assert miss_m(centre, plane) < 1
    assert centre.error_m < 1
    assert centre.gps_radius_m == pytest.approx(280, abs=0.5)


def test_an_arc_across_north_is_reported_clockwise():
    centre = fit_centre(fixes_at(sweep(np.random.default_rng(2), 300, 150)))
    assert (centre.from_deg, centre.span_deg) == pytest.approx((300, 150), abs=2)


def test_parking_wild_positions_and_the_drive_to_the_field_do_not_move_it():
    rng = np.random.default_rng(3)
    drive = np.linspace(-3000 + 500j, 280, 300)
    parked = 280 + drift(rng, 30_000)
    wild = rng.normal(0, 2000, (200, 2)) @ [1, 1j]
    fixes = fixes_at(np.concatenate([drive, parked, sweep(rng, 0, 200), wild]))
    centre = fit_centre([*fixes, Fix(None, 0.0, 0.0)])
    assert miss_m(centre) < 2
    assert centre.stray_share == pytest.approx(500 / len(fixes), abs=0.003)


def test_receivers_on_two_towers_are_not_mixed():
    rng = np.random.default_rng(4)
    centre = fit_centre(fixes_at(sweep(rng, 0, 180, 30), port="inner") + fixes_at(sweep(rng, 0, 180), port="outer"))
    assert centre.gps_radius_m == pytest.approx(280, abs=2)


@pytest.mark.parametrize("span_deg", [120, 360])
def test_the_stated_error_holds_about_95_times_in_100_and_is_not_padded(span_deg):
    centres = [fit_centre(fixes_at(sweep(np.random.default_rng(seed), 10, span_deg)[::3])) for seed in range(40)]
    ratios = np.array([miss_m(centre) / centre.error_m for centre in centres])
    assert np.mean(ratios <= 1) >= 0.85
    assert np.median(ratios) > 0.2


@pytest.mark.parametrize(
    ("track", "cause"),
    [
        (lambda rng: [], "no GPS fix"),
        (lambda rng: [280], "hardly moved"),
        (lambda rng: 280 + drift(rng, 5000), "hardly moved|too short"),
        (lambda rng: sweep(rng, 0, 20), "too short"),
        (lambda rng: sweep(rng, 0, 55), r"only to ±\d"),
        (lambda rng: np.linspace(0, 600, 1000) + drift(rng, 1000), "hardly moved|too short"),
        (lambda rng: rng.uniform(-300, 300, (3000, 2)) @ [1, 1j], "no one circle"),
    ],
    ids=["empty", "one fix", "parked", "20 degrees", "55 degrees", "straight", "scattered"],
)
def test_a_track_that_cannot_place_the_centre_is_refused(track, cause):
    with pytest.raises(Unfit, match=cause):
        fit_centre(fixes_at(track(np.random.default_rng(5))))

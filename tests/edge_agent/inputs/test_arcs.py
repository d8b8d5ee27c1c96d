"""More than one crop: arcs, cuttings and harvests."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from edge_agent.errors import InputError
from edge_agent.inputs.rows import CropEventRow
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.drivers import Drivers
from edge_agent.times import from_iso
from edge_agent.window import Window
from estimator.grid import Grid

MAIZE = '[crop]\nname = "maize"\nplanted = 2021-05-01\n'
ALFALFA = '[[arc]]\narc_deg = [315, 45]\nname = "alfalfa"\nplanted = 2021-04-01\n'
POTATO = '[[arc]]\narc_deg = [90, 180]\nname = "potato"\nplanted = 2021-05-20\n'
JULY = date(2021, 7, 20)
WINDOW = Window(int(from_iso("2021-07-20T19:00Z")))


def test_each_arc_is_driven_as_a_whole_field_of_its_crop_would_be(configure):
    def drive(toml):
        config = configure(toml)
        return Drivers(config, Grid(300, config.grid.rings, 40, (1.0,))).advance(WINDOW, Inputs(config))

    mixed = drive(MAIZE + ALFALFA + POTATO)
    for toml, sectors in ((MAIZE, [5, 9, 20, 34]), (ALFALFA, [35, 0, 4]), (POTATO, [10, 19])):
        alone = drive("[crop]\nname" + toml.partition("name")[2])
        for name in ("evaporation_mm", "transpiration_mm", "root_depth_m", "depletion_fraction"):
            assert isinstance(getattr(alone, name), float)
            by_column = np.broadcast_to(getattr(mixed, name), 1200)
            assert by_column.reshape(30, 40)[:, sectors] == approx(getattr(alone, name))


def test_alfalfa_is_cut_and_grows_back_on_the_same_roots(configure):
    inputs = Inputs(configure(ALFALFA + "cuttings = [2021-06-10, 2021-07-20]"))
    days = [inputs.day(JULY + timedelta(after), 1) for after in (-1, 0, 5, 15, 25)]
    assert [day.kc for day in days] == approx([1.2, 0.4, 0.4, 0.8, 1.2])
    assert {(day.root_depth_m, day.growing) for day in days} == {(1.0, True)}


def test_a_cutting_that_the_farm_reports_changes_no_earlier_day(configure):
    config = configure(MAIZE + ALFALFA)
    before, after = Inputs(config), Inputs(config, crop_events=[CropEventRow(date=JULY, event="cutting")])
    assert after.day(JULY, 1).kc == approx(0.4)
    assert after.day(JULY, 0) == before.day(JULY, 0)
    yesterday = Window(WINDOW.end_s - 86400)
    assert after.digest(yesterday) == before.digest(yesterday)
    assert after.digest(WINDOW) != before.digest(WINDOW)


@pytest.mark.parametrize(
    ("where", "growing"),
    [
        ({}, [False, True, False]),
        ({"crop": "Potatoes"}, [True, True, False]),
        ({"from_deg": 85, "to_deg": 190}, [True, True, False]),
        ({"crop": "lucerne"}, [True, True, True]),  # a cutting
    ],
)
def test_a_harvest_ends_the_crops_that_it_names(configure, where, growing):
    inputs = Inputs(
        configure(MAIZE + ALFALFA + POTATO), crop_events=[CropEventRow(date=JULY, event="harvest", **where)]
    )
    assert [inputs.day(JULY, arc).growing for arc in range(3)] == growing
    assert all(inputs.day(JULY - timedelta(1), arc).growing for arc in range(3))


@pytest.mark.parametrize("harvested", [JULY, date(2021, 11, 1)])
def test_a_crop_stands_until_its_harvest_date_whatever_its_curve(configure, harvested):
    inputs = Inputs(configure(f"{MAIZE}harvested = {harvested}"))
    assert [inputs.day(harvested + timedelta(after)).growing for after in (-1, 0, 30)] == [True, False, False]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (ALFALFA + "[[arc]]\narc_deg = [30, 90]", r"arc\[2\].arc_deg: overlaps arc\[1\]"),
        ("[[arc]]\narc_deg = [10, 12]", "narrower than a sector"),
        ("[[arc]]\narc_deg = [10, 10]", "has no width"),
        ('[[arc]]\narc_deg = [0, 90]\nname = "maize"', "add planted"),
        (MAIZE + "harvested = 2020-10-01", "should come after planted"),
        (MAIZE + "cuttings = [20210601]", "write the date as"),
        ("[irrigation]\nallocation_mm = 300\nallocation_in = 12", "keep one"),
    ],
)
def test_arcs_and_dates_that_cannot_be_meant_are_refused(configure, toml, message):
    with pytest.raises(InputError, match=message):
        configure(toml)

"""The real agent's advice, followed in the simulator. `benchmarks.closed_loop` does this on many fields."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from edge_agent.bench.simulation import Scenario, World
from edge_agent.season import messages
from edge_agent.season.messages.payloads import MAP_EVERY_S
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S
from harness.seasons import steadiness
from harness.seasons.closed_loop import Agent, follow_advice, follow_calendar, true_stress_days
from harness.seasons.tiny import TINY

# Shallow roots in light soil, with no rain: a week without water does harm.
THIRSTY = replace(
    TINY,
    days=7,
    texture="sandy loam",
    crop="potato",
    crop_age_days=70,
    rain_mm_per_day=0,
    initial_wetness=1,
    arc_deg=(300, 120),
    track_spacing_m=20,
    frame_period_s=300,
)


def test_following_the_advice_spares_the_crop_without_drowning_it():
    world = World(THIRSTY)
    advised = follow_advice(world, agent := Agent(world))
    assert steadiness.flickers(agent.summaries) == steadiness.needless_nows(agent.summaries) == 0
    unwatered, generous = (follow_calendar(THIRSTY, depth_mm, every_days=2) for depth_mm in (0, 25))
    assert unwatered.stress_days > 1.5
    assert advised.stress_days < unwatered.stress_days / 4
    used_mm = world.field_mean(world.totals["transpiration_mm"] + world.totals["evaporation_mm"])
    assert advised.applied_mm == pytest.approx(used_mm, rel=0.25)
    assert advised.drainage_mm < generous.drainage_mm / 4
    assert generous.applied_mm == pytest.approx(4 * 25, rel=0.06)


def test_bare_soil_is_never_watered():
    world = World(replace(THIRSTY, crop="bare soil", days=1, initial_wetness=0.1))
    follow_advice(world, Agent(world))
    assert world.machine.legs == []


def test_the_true_day_of_stress_is_found_on_a_copy_of_the_field():
    moist, dry = World(THIRSTY), World(replace(THIRSTY, initial_wetness=0.02))
    assert np.isinf(true_stress_days(moist, sectors=2, days=1)).all()
    assert true_stress_days(dry, sectors=2, days=1).tolist() == [0.5, 0.5]
    assert moist.time_s == THIRSTY.start_s


def test_a_days_messages_at_the_default_grid_leave_room_in_500_kb():
    world = World(Scenario(pivot_id="north-quarter-section-12", crop_age_days=60, line_noise=0.03, field_points=10))
    world.machine.start_pass(world.time_s, [12])
    agent = Agent(world)
    while world.time_s < world.scenario.start_s + 2 * HOUR_S:
        agent.hear(world.step())
    grounds = agent.config, agent.model, agent.inputs(99), agent.window, agent.step
    # A first window has every kind of message, and a later one has the usual summary.
    payloads = {each.kind: each.payload for seq in (1, 9999) for each in messages.build(*grounds, seq, "0123abcd", {})}
    assert "limit" in json.loads(payloads["summary"])["advice"]
    assert len(json.loads(payloads["summary"])["sectors"]["vwc_0_20"]) == 40

    def on_the_wire(size):
        """With the MQTT header and topic, TLS, and TCP/IP headers for each segment and for acknowledging the answer."""
        size += 50 + 29
        return size + 52 * (math.ceil(size / 1360) + 1)

    a_day = {"summary": DAY_S // WINDOW_S, "map": DAY_S // MAP_EVERY_S, "soil": 1}
    sent = sum(count * on_the_wire(len(payloads[kind])) for kind, count in a_day.items())
    sent += a_day["map"] * len('"attachments":["map"],"b_correction":{},' + 3 * '"R1":{"mean":-0.0123,"sd":0.0123},')
    assert sent < 420_000  # the rest is for the status and the keep-alive

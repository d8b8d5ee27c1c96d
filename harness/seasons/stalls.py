"""A pivot's fixes and flow frames, made up from its path, and the alerts that they raise. No soil is modelled."""

import json
import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from edge_agent.season import alerts
from edge_agent.season.windows.binner import Binner
from firmware_bridge.events import Fix, Flow

NO_ADVICE = {"water_by": None}


class Receiver(NamedTuple):
    """By default, as in the reference season."""

    radius_m: float = 290
    wander_m: float = 1.2
    wander_s: float = 780
    jitter_m: float = 0.15
    period_s: float = 30
    seed: int = 0


def events(config, start_s, end_s, bearing_deg, receiver, flow_l_per_s=None, flow_period_s=60):
    """`bearing_deg` takes an array of times, and `flow_l_per_s` one time."""
    times_s = np.arange(start_s, end_s, receiver.period_s)
    random = np.random.default_rng(receiver.seed)
    kept = math.exp(-receiver.period_s / receiver.wander_s)
    wander, jitter = random.normal(size=(2, len(times_s), 2)) @ [1, 1j]
    errors = receiver.wander_m * lfilter([math.sqrt(1 - kept**2)], [1, -kept], wander) + receiver.jitter_m * jitter
    places = receiver.radius_m * np.exp(1j * np.radians(bearing_deg(times_s))) + errors
    plane = config.pivot.plane
    for time_s, *place in np.array([times_s, abs(places), np.angle(places, deg=True)]).T.tolist():
        yield Fix(time_s, *plane.lat_lon(*place))
        if flow_l_per_s and (time_s - start_s) % flow_period_s < receiver.period_s:
            yield Flow(time_s, None, flow_l_per_s(time_s))


def windows(config, events, restart=False):
    """With `restart`, the binner is rebuilt from its stored state after each window."""
    binner = Binner(config)
    for event in events:
        closed = list(binner.feed([event]))
        yield from closed
        if closed and restart:
            binner = Binner(config, json.loads(json.dumps(binner.state())))


def changes(config, inputs, windows, restart=False):
    """Every raising and clearing, in order."""
    memory, found = {}, []
    for window in windows:
        found += alerts.of_window(config, inputs, window, NO_ADVICE, memory)
        memory = json.loads(json.dumps(memory)) if restart else memory
    return found

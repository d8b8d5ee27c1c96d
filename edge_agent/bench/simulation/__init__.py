"""A simulated pivot, soil and radiometers, with known truth.

It shares no code with the estimator or the bridge, and its physics is deliberately another, so that agreement
between them means something.
"""

from edge_agent.bench.simulation.folder import simulate
from edge_agent.bench.simulation.random_scenarios import random_scenario
from edge_agent.bench.simulation.scenario import Logger, Mount, Scenario, Stall
from edge_agent.bench.simulation.world import World

__all__ = ["Logger", "Mount", "Scenario", "Stall", "World", "random_scenario", "simulate"]

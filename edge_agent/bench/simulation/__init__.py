"""A simulated pivot, soil and radiometers, with known truth.

It shares no code with the estimator or the bridge, and its physics is deliberately another, so that agreement
between them means something.
"""

from edge_agent.bench.simulation.folder import simulate
from edge_agent.bench.simulation.random_scenarios import random_scenario
from edge_agent.bench.simulation.scenario import Mount, Scenario
from edge_agent.bench.simulation.world import World

__all__ = ["Mount", "Scenario", "World", "random_scenario", "simulate"]

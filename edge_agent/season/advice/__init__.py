"""When to water, and how much: a water balance run forward from the estimated root zone, sector by sector."""

from edge_agent.season.advice.planner import Roots, advise
from edge_agent.season.advice.result import Advice

__all__ = ["Advice", "Roots", "advise"]

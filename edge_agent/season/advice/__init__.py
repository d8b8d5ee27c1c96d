"""When to water, and how much: a water balance run forward from the estimated root zone, sector by sector."""

from edge_agent.season.advice.planner import Roots, advise, update_advice

__all__ = ["Roots", "advise", "update_advice"]

"""When to water, and how much: a water balance run forward from the estimated root zone, sector by sector."""

from edge_agent.season.advice.update import update_advice

__all__ = ["update_advice"]

"""What the agent tells the farm: a summary of every window, and maps of the water and the soil."""

from edge_agent.season.messages.payloads import build

__all__ = ["build"]

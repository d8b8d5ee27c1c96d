"""What the agent tells the farm: a summary of every window, maps of the water and the soil, and alerts."""

from edge_agent.season.messages.payloads import Outgoing, board_alerts, build, open_alerts

__all__ = ["Outgoing", "board_alerts", "build", "open_alerts"]

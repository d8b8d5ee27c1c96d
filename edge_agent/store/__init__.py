"""The agent's SQLite database."""

from edge_agent.store.store import Progress, Store, is_claimed

__all__ = ["Progress", "Store", "is_claimed"]

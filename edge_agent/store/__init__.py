"""The agent's SQLite database."""

from edge_agent.store import lean  # noqa: F401
from edge_agent.store.lock import is_claimed
from edge_agent.store.store import Progress, Store

__all__ = ["Progress", "Store", "is_claimed"]

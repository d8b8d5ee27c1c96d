"""The TOML configuration: one module for each group of sections, and the loader."""

from edge_agent.config.load import load_config
from edge_agent.config.root import Config

__all__ = ["Config", "load_config"]

"""Real brokers, proxies and agents, on loopback."""

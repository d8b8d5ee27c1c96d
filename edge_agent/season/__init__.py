"""Events to windows, estimates, advice and messages, with no ports, sockets or databases."""

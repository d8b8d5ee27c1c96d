"""The pivot's agent: serial events in, soil moisture out, stored and published."""

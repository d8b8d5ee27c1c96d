"""Serial events become 10-minute windows: where the pipe went, and what its radiometers saw."""

"""The demo: a few simulated days, the real pipeline on their serial bytes, and a score against the truth."""

"""A simulated pivot, soil and radiometers, with known truth."""

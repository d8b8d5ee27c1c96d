"""The cylindrical Richards equation: one step over every column at once, and its derivatives. Start at `richards`."""

"""Independent answers that the numerics are checked against."""

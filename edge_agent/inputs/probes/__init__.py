"""Soil-moisture readings, from a hand-held probe, an auger or a buried logger."""

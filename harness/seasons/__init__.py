"""Simulated seasons, and the scoring of estimates and advice on them."""

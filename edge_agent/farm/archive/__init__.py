"""Reads stored messages back, from an agent's database or a collector's alike, for the page and the exports."""

"""Stores every pivot's messages exactly once, and asks for those that did not arrive."""

"""Soil-water numerics: the Richards model and its Kalman filter. No files, clocks, sockets or configuration."""

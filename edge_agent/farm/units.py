"""Growers who work in inches get them at the last moment. Everything stored or sent is metric."""

MM_PER_INCH = 25.4
M_PER_FOOT = 0.3048

"""The checks that `doctor` makes. Each yields findings, and none disturbs a running service."""

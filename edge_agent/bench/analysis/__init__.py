"""Questions asked of a season's readings, away from the live loop: the calibration line, and cross-validation."""

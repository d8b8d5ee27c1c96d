"""Dates and times of day as receivers send them, in seconds since 1970."""

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 86_400
ROLLOVER_S = 1024 * 7 * DAY_S  # GPS sends its week number in ten bits
SLACK_S = 5  # receivers, and the ports that they are read from, differ by this much


def nearest_day_s(time_of_day_s: float, near_s: float) -> int:
    """The midnight that puts a time of day nearest to `near_s`."""
    return round((near_s - time_of_day_s) / DAY_S) * DAY_S


def nearest_s(time_of_day_s: float, near_s: float) -> float:
    """Dates a time of day by the nearest day, which also carries a GGA over midnight."""
    return nearest_day_s(time_of_day_s, near_s) + time_of_day_s


def without_rollover_s(time_s: float, near_s: float) -> float:
    return time_s + round((near_s - time_s) / ROLLOVER_S) * ROLLOVER_S


def only_date_differs(time_s: float, last_s: float, step_s: float) -> bool:
    """Whether the hour has run on from `last_s`, by no more than `step_s`, on another day."""
    return abs(time_s - last_s) > DAY_S / 2 and (time_s - last_s + SLACK_S) % DAY_S <= step_s + SLACK_S

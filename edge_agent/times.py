"""Times inside the agent are seconds since 1970 in UTC. Outside they are ISO 8601."""

from datetime import UTC, datetime

MINUTE_S = 60
WINDOW_S = 600
HOUR_S = 3600
DAY_S = 86400
SEASON_GAP_S = 45 * DAY_S  # a longer silence is a winter: its windows are not made up


def iso(time_s: float) -> str:
    """`2021-06-03T13:00:00Z`, with milliseconds only where there are some."""
    moment = datetime.fromtimestamp(round(time_s, 3), UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def from_iso(text: str) -> float:
    """The inverse of `iso`, for times that the agent wrote itself."""
    return datetime.fromisoformat(text).timestamp()

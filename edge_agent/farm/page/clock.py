"""Times as the grower reads them: on the pivot's own clock, in English whatever the server's locale."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from edge_agent.times import DAY_S, HOUR_S, MINUTE_S

# An age is told in the largest unit of which there are two. The page's script takes this same table.
AGE_UNITS = (("years", 365 * DAY_S), ("days", DAY_S), ("hours", HOUR_S), ("minutes", MINUTE_S))


def span(seconds: float) -> str:
    return next((f"{seconds // unit_s:.0f} {name}" for name, unit_s in AGE_UNITS if seconds >= 2 * unit_s), "a moment")


@dataclass(frozen=True)
class Clock:
    zone: tzinfo
    now_s: float

    @property
    def today(self) -> date:
        return self.local(self.now_s).date()

    @property
    def yesterday(self) -> date:
        return self.today - timedelta(1)

    def local(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, self.zone)

    def midnight_s(self, day: date) -> float:
        return datetime.combine(day, time(), self.zone).timestamp()

    def day(self, time_s: float) -> str:
        """`Thu 1 Jul`, and the year unless it is this one."""
        moment = self.local(time_s)
        year = "" if moment.year == self.local(self.now_s).year else f" {moment.year}"
        return f"{moment:%a}\xa0{moment.day}\xa0{moment:%b}{year}"

    def named_day(self, day: date | str) -> str:
        return self.day(self.midnight_s(date.fromisoformat(str(day))) + DAY_S / 2)

    def hour(self, time_s: float, zoned: bool = False) -> str:
        """UTC is always named, since it is seldom the time on the grower's watch."""
        local = self.local(time_s)
        zone = f" {local.tzname()}" if zoned or local.tzname() == "UTC" else ""
        return f"{local:%H:%M}{zone}"

    def moment(self, time_s: float, zoned: bool = False) -> str:
        return f"{self.day(time_s)}, {self.hour(time_s, zoned)}"

    def age(self, time_s: float) -> str:
        return span(self.now_s - time_s)

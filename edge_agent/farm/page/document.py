"""Puts the page together as one HTML document."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path

from markupsafe import Markup

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.output import write_output
from edge_agent.farm.page.chart import Chart
from edge_agent.farm.page.clock import Clock
from edge_agent.farm.page.entry import Visitor
from edge_agent.farm.page.health import checks
from edge_agent.farm.page.layout import Options, render, render_page
from edge_agent.farm.page.map_data import map_data
from edge_agent.farm.page.overview import Overview
from edge_agent.farm.page.probe_spot import best_spot
from edge_agent.farm.page.season import read_season
from edge_agent.farm.page.week import week_ahead
from edge_agent.farm.water import allocation_sentence, season_water
from edge_agent.store import salvage
from edge_agent.times import WINDOW_S

MAX_PIVOTS_IN_FULL = 40
MAX_BYTES_IN_FULL = 8_000_000  # no further pivot is added past this
MAP_BYTES = 3_000_000  # shared by the pivots shown in full


class Page:
    """Reading the overviews is quick. The seasons and maps are read only by `html`."""

    def __init__(self, archive: Archive, options: Options, visitor: Visitor | None = None) -> None:
        self._archive, self._options, self._visitor = archive, options, visitor
        self._now_s = time.time() if options.now_s is None else options.now_s
        names = archive.pivots() if options.pivot is None else [archive.choose(options.pivot)]
        overviews = (Overview.read(archive, name, self._now_s, options.zone) for name in names)
        self._overviews = sorted(overviews, key=lambda overview: overview.urgency)
        self._checks = {overview.pivot: checks(overview, archive.is_collector) for overview in self._overviews}
        self._entries = visitor.entries(names[0]) if visitor and len(names) == 1 else []

    @property
    def version(self) -> str:
        """Changes with any news, and once a window regardless, which brings in the gaps that were filled."""
        news = [(it.time_s, it.verdict, it.stale, it.alerts, it.map and it.map.time_s) for it in self._overviews]
        seen = news, self._checks, self._entries, self._visitor and self._visitor.name, self._now_s // WINDOW_S
        return hashlib.sha256(repr(seen).encode()).hexdigest()[:16]

    def html(self, on_pivot: Callable[[int], None] = lambda _total: None) -> str:
        archive, options, overviews = self._archive, self._options, self._overviews
        listed = options.pivot is None and (len(overviews) > 1 or (archive.is_collector and not options.live))
        # A server can give each pivot a page of its own, so its list need carry none.
        chosen = [] if options.live and len(overviews) > 1 else overviews[:MAX_PIVOTS_IN_FULL]
        articles: list[Markup] = []
        for number, overview in enumerate(chosen, 1):
            if sum(map(len, articles)) > MAX_BYTES_IN_FULL:
                break
            articles.append(self._article(overview, number, MAP_BYTES // len(chosen), listed))
            on_pivot(len(chosen))
        return render_page(
            "page.html",
            options,
            self._visitor,
            overviews=overviews,
            checks=self._checks,
            listed=listed,
            has_others=options.live and options.pivot and len(archive.pivots()) > 1,
            articles=articles,
            refused=archive.refused(),
            damage=salvage.problems(archive.path) if archive.is_collector else [],
            clock=overviews[0].clock if overviews else Clock(options.zone, self._now_s),
            version=self.version,
        )

    def _article(self, overview: Overview, number: int, map_bytes: int, listed: bool) -> Markup:
        archive, pivot, clock, latest = self._archive, overview.pivot, overview.clock, overview.map
        water = season_water(archive, pivot)
        season = read_season(archive, overview, water)
        # A profile that was entered just now reaches the pivot's maps only with the next one.
        profiled_s = max((it.time_s for it in self._entries if it.form == "probe" and it.state != "refused"), default=0)
        spot = best_spot(latest) if latest and overview.needs_profile and profiled_s < latest.time_s else None
        maps = latest and map_data(archive, overview, latest, season.first_s if season else latest.time_s, map_bytes)
        article = render(
            "pivot.html",
            o=overview,
            id=f"pivot-{number}",
            listed=listed,
            clock=clock,
            visitor=self._visitor,
            entries=self._entries,
            checks=self._checks[pivot],
            week=week_ahead(overview),
            season=season,
            chart=season and Chart(season, clock),
            water=water,
            allocation_sentence=allocation_sentence,
            plan=latest.plan() if latest else [],
            plan_s=latest and latest.time_s,
            spot=spot,
            maps=maps and maps | {"spot": spot},
        )
        return Markup(article)


def write_report(db_path: Path, html_path: Path, *, note: str = "", now_s: float | None = None) -> None:
    """Writes a database's page as one file, with `note` as a banner. Ages count up to `now_s`, if it is given."""
    with Archive.open(db_path) as archive:
        html = Page(archive, Options(note=note, now_s=now_s)).html()
    write_output(html_path, html)

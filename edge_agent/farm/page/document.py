"""Puts the page together as one HTML document.

Jinja escapes every value. Beyond that, the content security policy lets the browser run only the page's own script
and style, known by their hashes, and fetch nothing from anywhere else.
"""

import base64
import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from edge_agent.farm import units
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import FieldMap
from edge_agent.farm.output import write_output
from edge_agent.farm.page.chart import Chart, full_scale
from edge_agent.farm.page.clock import AGE_UNITS, Clock
from edge_agent.farm.page.health import checks
from edge_agent.farm.page.map_data import map_data
from edge_agent.farm.page.overview import FORECAST_S, STALE_AFTER_S, Overview, seconds_or_none
from edge_agent.farm.page.season import read_season
from edge_agent.farm.page.week import week_ahead
from edge_agent.link.payloads.map import Map
from edge_agent.times import DAY_S, WINDOW_S

MAX_PIVOTS_IN_FULL = 40
MAX_BYTES_IN_FULL = 8_000_000  # no further pivot is added past this
MAP_BYTES = 3_000_000  # shared by the pivots shown in full

STYLES = ("base.css", "parts.css")
SCRIPTS = ("colours.js", "layers.js", "disc.js", "map.js", "chart.js", "live.js", "page.js")


@dataclass(frozen=True)
class Options:
    """`pivot` shows that one alone. `zone` serves pivots that have not told theirs. `now_s` stops the clock."""

    pivot: str | None = None
    units: str = "mm"
    zone: tzinfo = UTC
    note: str = ""
    now_s: float | None = None
    live: bool = False


class Page:
    """Reading the overviews is quick. The seasons and maps are read only by `html`."""

    def __init__(self, archive: Archive, options: Options) -> None:
        self._archive, self._options = archive, options
        self._now_s = time.time() if options.now_s is None else options.now_s
        names = archive.pivots() if options.pivot is None else [archive.choose(options.pivot)]
        overviews = (Overview.read(archive, name, self._now_s, options.zone) for name in names)
        self._overviews = sorted(overviews, key=lambda overview: overview.urgency)
        self._checks = {overview.pivot: checks(overview, archive.is_collector) for overview in self._overviews}

    @property
    def version(self) -> str:
        """Changes with any news, and once a window regardless, which brings in the gaps that were filled."""
        news = [(overview.time_s, overview.verdict, overview.stale) for overview in self._overviews]
        return hashlib.sha256(repr((news, self._checks, self._now_s // WINDOW_S)).encode()).hexdigest()[:16]

    def html(self, on_pivot: Callable[[int], None] = lambda _total: None) -> str:
        options, overviews = self._options, self._overviews
        listed = options.pivot is None and (self._archive.is_collector or len(overviews) > 1)
        # A server can give each pivot a page of its own, so its list need carry none.
        chosen = [] if options.live and len(overviews) > 1 else overviews[:MAX_PIVOTS_IN_FULL]
        articles: list[Markup] = []
        for number, overview in enumerate(chosen, 1):
            if sum(map(len, articles)) > MAX_BYTES_IN_FULL:
                break
            articles.append(self._article(overview, number, MAP_BYTES // len(chosen), listed))
            on_pivot(len(chosen))
        style, script = _static(STYLES), _static(SCRIPTS)
        policy = f"default-src 'none'; style-src {_hash(style)}; script-src {_hash(script)}; img-src data:; "
        policy += "base-uri 'none'; form-action 'none'" + ("; connect-src 'self'" if options.live else "")
        return _template("page.html").render(
            options=options,
            overviews=overviews,
            checks=self._checks,
            listed=listed,
            is_collector=self._archive.is_collector,
            articles=articles,
            refused=self._archive.refused(),
            clock=overviews[0].clock if overviews else Clock(options.zone, self._now_s),
            version=self.version,
            style=style,
            script=script,
            policy=policy,
        )

    def _article(self, overview: Overview, number: int, map_bytes: int, listed: bool) -> Markup:
        archive, pivot, clock = self._archive, overview.pivot, overview.clock
        season = None if overview.time_s is None else read_season(archive, pivot, overview.time_s, clock)
        message = archive.latest(pivot, Map)
        latest = message and FieldMap.read(*message)
        article = _template("pivot.html").render(
            o=overview,
            id=f"pivot-{number}",
            listed=listed,
            clock=clock,
            checks=self._checks[pivot],
            week=week_ahead(overview),
            season=season,
            chart=season and Chart(season, clock),
            plan=latest.plan() if latest else [],
            plan_s=latest and latest.time_s,
            maps=latest and map_data(archive, overview, latest, season.first_s if season else latest.time_s, map_bytes),
        )
        return Markup(article)


def write_report(db_path: Path, html_path: Path, *, note: str = "", now_s: float | None = None) -> None:
    """Writes a database's page as one file, with `note` as a banner. Ages count up to `now_s`, if it is given."""
    with Archive.open(db_path) as archive:
        html = Page(archive, Options(note=note, now_s=now_s)).html()
    write_output(html_path, html)


def _template(name: str) -> jinja2.Template:
    return _environment().get_template(name)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["seconds"] = seconds_or_none
    environment.globals |= {
        "AGE_UNITS": AGE_UNITS,
        "DAY_S": DAY_S,
        "FORECAST_S": FORECAST_S,
        "MM_PER_INCH": units.MM_PER_INCH,
        "M_PER_FOOT": units.M_PER_FOOT,
        "STALE_AFTER_S": STALE_AFTER_S,
        "full_scale": full_scale,
    }
    return environment


@cache
def _static(names: tuple[str, ...]) -> Markup:
    return Markup("\n".join((files(__package__) / "static" / name).read_text("utf-8") for name in names))


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"

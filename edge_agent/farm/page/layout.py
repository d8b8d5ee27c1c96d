"""Renders templates, and wraps each page in the same head, style and script.

Jinja escapes every value. Beyond that, the content security policy lets the browser run only the page's own script
and style, known by their hashes, and fetch nothing from anywhere else.
"""

import base64
import hashlib
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from edge_agent.farm import units
from edge_agent.farm.page.chart import full_scale
from edge_agent.farm.page.clock import AGE_UNITS
from edge_agent.farm.page.entry import Visitor
from edge_agent.farm.page.overview import FORECAST_S, STALE_AFTER_S, seconds_or_none
from edge_agent.times import DAY_S

STYLES = ("base.css", "parts.css", "forms.css")
SCRIPTS = ("colours.js", "layers.js", "disc.js", "map.js", "chart.js", "forms.js", "live.js", "page.js")


@dataclass(frozen=True)
class Options:
    """`pivot` shows that one alone. `zone` serves pivots that have not told theirs. `now_s` stops the clock."""

    pivot: str | None = None
    units: str = "mm"
    zone: tzinfo = UTC
    note: str = ""
    now_s: float | None = None
    live: bool = False


def render_page(template: str, options: Options, visitor: Visitor | None = None, **values: Any) -> str:
    style, script = _static(STYLES), _static(SCRIPTS)
    policy = f"default-src 'none'; style-src {_hash(style)}; script-src {_hash(script)}; img-src data:; base-uri 'none'"
    policy += "; form-action " + ("'self'" if visitor else "'none'") + ("; connect-src 'self'" if options.live else "")
    return render(template, options=options, visitor=visitor, style=style, script=script, policy=policy, **values)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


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
        "M3_PER_ACRE_FOOT": units.M3_PER_ACRE_FOOT,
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

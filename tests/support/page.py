"""Reads the page as a grower would, and runs `serve`."""

import html
import re
import subprocess
from contextlib import contextmanager

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.document import Page
from edge_agent.farm.page.layout import Options
from harness.parts.command import started
from tests.support.farm import NOW_S, summary

MARKUP = "</script><img src=x onerror=alert(1)>\"'&amp;{{7*7}}"
PASSWORD = "correct hörse"


def page(farm, now_s=NOW_S, **options):
    with Archive.open(farm.path) as archive:
        return Page(archive, Options(now_s=now_s, **options)).html()


def words(markup):
    """What a reader without scripts sees, in millimetres."""
    markup = re.sub(
        r'<(script|style)\b.*?</\1>|<span class="in">.*?</span>|<p[^>]* hidden>.*?</p>', "", markup, flags=re.S
    )
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"<(t[dh]|d[dt])\b", " <td", markup))).split())


def text(tab, selector):
    return " ".join(tab.locator(selector).locator("visible=true").first.inner_text().split())


@contextmanager
def served(db, *args, **options):
    with started("serve", "--db", db, "--port", 0, *args, stdout=subprocess.PIPE, **options) as process:
        yield process, process.stdout.readline().strip()


EXPLAINED = {
    "threshold_mm": 55.0,
    "reason": "The driest ground reaches the threshold on Sunday.",
    "limit": "runoff",
    "volume_m3": 5400,
    "timer_percent": 32,
    "run_hours": 46.2,
}
FORECAST = {
    "step_hours": 12,
    "depletion_mm": [40 + 2.5 * step for step in range(15)],
    "sd_mm": [3.0] * 15,
    "threshold_mm": [55.0] * 15,
    "driest_mm": [45 + 2.5 * step for step in range(15)],
}


def arc_advice(crop, from_deg=None, to_deg=None, **changes):
    return summary()["advice"] | EXPLAINED | {"crop": crop, "from_deg": from_deg, "to_deg": to_deg} | changes

"""Every link inside the README, the changelog and the manual leads somewhere."""

import re
from urllib.parse import unquote

import pytest

from harness.data import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link and picture, as its file and its anchor."""
    for target in re.findall(r'(?:\]\(|src=")([^\s")]+)', prose(page)):
        if not re.match(r"\w+:", target):
            name, _, anchor = unquote(target).partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    dead = [
        f"{file}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not dead


def test_the_index_leads_to_every_page():
    index = ROOT / "docs/README.md"
    assert {index, *(file for file, _ in links(index))} == set(ROOT.glob("docs/**/*.md"))

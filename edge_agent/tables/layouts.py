"""Makers' layouts, whose headings are codes or whose units go without saying. They are listed in layouts.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from types import MappingProxyType
from typing import NamedTuple


class Layout(NamedTuple):
    name: str
    signs: list[str]
    unless: str = ""
    headings: Mapping[str, str] = MappingProxyType({})
    cells: Mapping[str, Mapping[str, str]] = MappingProxyType({})
    credit: str | None = None

    def meaning(self, heading: str) -> str:
        """The heading in plain words."""
        for code, words in self.headings.items():
            if match := re.fullmatch(code, _squeezed(heading), re.I):
                return match.expand(words)
        return heading


PLAIN = Layout("", [])


def find_layout(titles: list[list[str]], headings: list[str], rows: list[list[str]]) -> Layout:
    cells = (
        f"{heading}={cell}"
        for row in rows or [[""] * len(headings)]
        for heading, cell in zip(headings, row, strict=False)
    )
    text = _squeezed("\n".join([*map(" ".join, titles), *cells])).lower()
    for layout in _layouts():
        is_ruled_out = layout.unless and re.search(layout.unless, text, re.M)
        if not is_ruled_out and all(re.search(sign, text, re.M) for sign in layout.signs):
            return layout
    return PLAIN


def _squeezed(text: str) -> str:
    return re.sub("[ _]", "", unicodedata.normalize("NFKC", text))


def layout_named(name: str) -> Layout:
    return next(layout for layout in _layouts() if layout.name == name)


@cache
def _layouts() -> list[Layout]:
    text = files(__package__).joinpath("layouts.toml").read_text("utf-8")
    return [Layout(name, **entry) for name, entry in tomllib.loads(text).items()]

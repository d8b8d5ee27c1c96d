"""What a column may be for, and how well a heading fits that."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from edge_agent.tables.headings import Heading
from edge_agent.tables.units import unit_named

_ABOUT_A_COLUMN = (
    r"[mqs]?flags?|qc|qa|quality|source|completeness|attributes?|status|comments?|notes?|err|error|sd|std|stdev|units?"
)
# What may stand in brackets without being a unit.
_REMARKS = re.compile(
    r"(?i)\s*(sensor|gauge|port|probe|station|channel|lgr|sen)\b.*"
    r"|(\b(\d+ ?(h|hrs?|hours?|min|m|cm|am)|(?<!\.)\d+(?!\.)|avg|average|mean|tot|total|sum|daily|hourly|inst|observed"
    r"|measured|actual|calc\w*|est\w*|corrected|calibrated|gross|net|applied|out\w*|air|deg|degrees|unitless|none"
    r"|grass|short|tall|alfalfa|fao\w*|asce|pm|penman|monteith|hargreaves|makkink|ref\w*|vwc|volumetric|loam"
    r"|today|since|midnight|last|event|season|year|ytd|cum\w*|accum\w*)\b"
    r"|[\s,.#-])*"
)

Rank = tuple[int, int]


@dataclass(frozen=True)
class Role:
    """`patterns` match whole words of a heading, and the earlier ones are preferred."""

    name: str
    patterns: tuple[str, ...]
    avoid: str = ""
    units: Collection[str] = ()
    by_unit: Collection[str] = ()  # units that only this role has, so that any heading with one will do
    minor: bool = False  # does not make a row the header, and any of several such columns will do
    many: bool = False  # all the columns that fit are kept

    def rank(self, heading: Heading) -> Rank | str | None:
        """Lower is better: the pattern that matched, then the number of words that it left unexplained.

        For a heading that names this role and yet cannot play it, the reason.
        """
        patterns = (*self.patterns, r"\w+") if heading.unit in self.by_unit else self.patterns
        for preference, pattern in enumerate(patterns):
            if match := re.search(rf"(?<!\w)(?:{pattern})(?!\w)", heading.words):
                others = heading.words[: match.start()] + heading.words[match.end() :]
                if re.search(rf"\b(?:{_ABOUT_A_COLUMN})\b", others):
                    return None
                if self.avoid and (word := re.search(rf"\b(?:{self.avoid})\b", heading.words)):
                    return f"says {word[0]}"
                if unit := self.foreign_unit(heading, match[0]):
                    return f"is in {'inches' if unit == 'in' else unit}"
                return preference, len(others.split())
        return None

    def foreign_unit(self, heading: Heading, matched: str) -> str | None:
        if heading.unit and heading.unit not in self.units:
            return heading.unit
        for aside in heading.asides if self.units else ():
            rest = " ".join(piece for piece in aside.split() if not heading.unit or unit_named(piece) != heading.unit)
            is_matched = set(re.findall(r"[a-z0-9]+|%", rest.lower())) <= set(matched.split())
            if not (is_matched or _REMARKS.fullmatch(rest)):
                return f"{aside.strip()[:40]}, an unknown unit"
        return None

"""Something that a user has entered on the page, and who is looking at it."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

State = Literal["draft", "unsent", "waiting", "accepted", "refused"]


class Entry(NamedTuple):
    """`typed` fills the form again for a correction. `kind` and `body` are the input that the pivot gets."""

    id: str
    pivot: str
    user: str
    time_s: float
    form: str
    typed: dict[str, str]
    kind: str
    state: State
    detail: str
    body: dict[str, Any]

    @property
    def rows(self) -> list[dict[str, Any]]:
        return self.body.get("rows", [])

    @property
    def replaces(self) -> list[str]:
        return self.body.get("replaces", [])


class Visitor(NamedTuple):
    """`name` is None before a login. `entries` lists a pivot's, newest first."""

    name: str | None
    csrf_token: str
    can_enter: bool
    entries: Callable[[str], list[Entry]]

"""What the payloads share: their envelope, and the way that they are read.

Any program may have written a payload, so a value of the wrong type or range reads as absent, and spoils nothing
else. That is what `Maybe`, `Nullable`, `Items` and `Table` mean. A field of a plain type is one that its part
cannot do without: if that is unreadable, the whole part is absent.

A field with no default must be given to build a payload, and is `required` in its schema.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler, OnErrorOmit, ValidationInfo
from pydantic_core import CoreSchema, core_schema, to_json

from edge_agent.link.protocol import SCHEMA, Key, Seq, Time

MAX_TEXT = 400
MAX_NUMBER = 1e9

T = TypeVar("T")


@dataclass(frozen=True)
class _OrElse:
    """Leaves the fallback to pydantic's core, so that it costs no Python call for each value."""

    fallback: Callable[[], Any] = lambda: None
    null_is_sent: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        if schema["type"] == "nullable" and not self.null_is_sent:
            schema = schema["schema"]
        return core_schema.with_default_schema(schema, default_factory=self.fallback, on_error="default")


def _printable(text: object, info: ValidationInfo) -> object:
    """JSON can hold half of a surrogate pair, which no file can."""
    if not isinstance(text, str):
        return text
    too_long = info.context == "reading" and len(text) > MAX_TEXT
    return (text[:MAX_TEXT] + "…" if too_long else text).encode(errors="replace").decode()


Text = Annotated[str, Field(strict=True), BeforeValidator(_printable)]
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER)]
Amount = Annotated[float, Field(strict=True, ge=0, le=MAX_NUMBER)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0, le=int(MAX_NUMBER))]

Maybe = Annotated[T | None, _OrElse()]
Nullable = Annotated[T | None, _OrElse(null_is_sent=True)]
Items = Annotated[list[OnErrorOmit[T]], _OrElse(list)]
Series = Annotated[list[Nullable[T]], _OrElse(list)]  # each value keeps its place
Table = Annotated[dict[Text, OnErrorOmit[T]], _OrElse(dict)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)


class Payload(Part):
    topic: ClassVar[str]  # the level after the pivot's id

    schema_version: Maybe[Literal[1]] = Field(1, alias="schema")
    pivot: Maybe[Text]
    """The pivot's id, not encoded."""

    @classmethod
    def read(cls, payload: object) -> Self:
        """From JSON, or from what that parses to. Anything but an object reads as an empty one."""
        try:
            parsed = json.loads(payload) if isinstance(payload, str | bytes) else payload
        except (ValueError, RecursionError):
            parsed = None
        return cls.model_validate(parsed if isinstance(parsed, dict) else {}, context="reading")

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, and no others."""
        return {"schema": SCHEMA} | self.model_dump(by_alias=True, exclude_unset=True, warnings=False)

    def to_json(self) -> str:
        return _quick_json(body := self.to_dict()) or compact_json(body)

    @classmethod
    def json_of(cls, body: dict[str, Any]) -> str:
        """For a body that is built in the payload's own form. Only one with an unusual value needs to be checked."""
        return _quick_json({"schema": SCHEMA} | body) or cls.model_validate(body).to_json()


class WindowPayload(Payload):
    stream: Maybe[Key] = None
    """Names the board's database. A replaced board has another."""
    seq: Maybe[Seq]
    """The window's number in its stream. It rises by one per window."""
    time: Maybe[Time]
    """The window's end, in UTC."""


def compact_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _quick_json(body: dict[str, Any]) -> str | None:
    """As `compact_json` writes it, in a quarter of the time. None where the two might differ."""
    text = to_json(body).decode()
    is_odd = any(odd in text for odd in ("0.0000", "e-", "NaN", "Infinity", "\x7f"))
    return None if is_odd or not text.isascii() else text

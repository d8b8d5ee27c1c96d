"""The messages that the pivot and the farm read from each other. `schemas/` is generated from these models.

Unknown keys are ignored, so that a later release may add some.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import from_json

from edge_agent.link.events import Publication
from edge_agent.link.topics import INPUT_INDEX, KEY_PATTERN, Topic

SCHEMA = 1
MAX_BYTES = 64_000
MAX_INPUT_BYTES = 500_000
MAX_RANGES = 200
MAX_LISTED_INPUTS = 200
STATUS_EXPIRY_S = 4500  # of `online: true`, which is renewed hourly
ANSWER_EXPIRY_S = 30 * 86400


class Malformed(ValueError):
    """Says what is wrong with a message, without quoting it."""


def seconds(time: str) -> float:
    try:
        moment = datetime.fromisoformat(time)
    except ValueError:
        raise ValueError("should be a time in ISO 8601") from None
    if not 1970 <= moment.year < 3000:
        raise ValueError("should be in the years 1970 to 2999")
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _checked_time(time: str) -> str:
    seconds(time)
    return time


Key = Annotated[str, Field(pattern=f"^{KEY_PATTERN}$")]
Seq = Annotated[int, Field(strict=True, ge=0, lt=2**53)]
Time = Annotated[str, AfterValidator(_checked_time), Field(json_schema_extra={"format": "date-time"})]
Range = tuple[Seq, Seq]  # first and last
Ranges = Annotated[dict[str, Annotated[list[Range], Field(max_length=MAX_RANGES)]], Field(max_length=8)]  # by kind


class Envelope(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)

    schema_version: int = Field(SCHEMA, alias="schema", strict=True, json_schema_extra={"const": SCHEMA})
    pivot: str = Field(min_length=1, max_length=256)
    """The pivot's id, not encoded."""

    @field_validator("schema_version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != SCHEMA:
            raise ValueError(f"this release reads only schema {SCHEMA}")
        return version

    @classmethod
    def decode(cls, payload: bytes, max_bytes: int = MAX_BYTES) -> Self:
        if len(payload) > max_bytes:
            raise Malformed(f"larger than {max_bytes:,} bytes")
        try:
            return cls.model_validate(from_json(payload, allow_inf_nan=False))
        except ValidationError as error:
            fault = error.errors()[0]
            problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
            raise Malformed(f"{fault['loc'][0]}: {problem}" if fault["loc"] else "not a JSON object") from None
        except ValueError:
            raise Malformed("not JSON") from None

    def encode(self) -> bytes:
        return self.model_dump_json(by_alias=True, exclude_none=True).encode()


class Presence(Envelope):
    """The part of a status that the link reads. The last will holds only this."""

    stream: Key | None = None
    online: bool | None = None


class Ledger(Envelope):
    """Retained. How far a stream has come."""

    stream: Key
    seq: Seq
    """The newest window."""
    sent_seq: Seq
    """The last summary that the broker has taken."""
    sent: Annotated[dict[str, Seq], Field(max_length=8)] | None = None
    """The same for each other kind that has a seq of its own."""
    request: Key | None = None
    """The id of the request that this answers."""
    gone: Ranges | None = None
    """By kind, the first and last seq of what was asked for and is no longer held."""


class Resend(Envelope):
    """Retained, from the farm. Asks for messages again, and for a fresh ledger. Each id is served once."""

    id: Key
    ranges: Ranges
    """By kind, the first and last seq of each gap."""
    inputs: Annotated[list[Key], Field(max_length=MAX_LISTED_INPUTS)] | None = None
    """Only on `resend/inputs`: the ids of the latest inputs that were left at the broker, oldest first."""


class Input(Envelope):
    """Retained, from the farm, until the pivot clears it."""

    kind: str = Field(max_length=64)
    """One that `pivot-agent send` takes."""
    time: Time
    """When it was sent. Of two rows for the same time, the later sent wins."""
    body: dict[str, Any]
    """`rows` lists up to 2,000 objects, keyed by that kind's columns. `replaces` and `credit` are optional."""


class Answer(Envelope):
    """Retained for 30 days. The pivot's answer to an input, with that input's id, kind and time."""

    id: Key
    result: Literal["accepted", "refused"]
    kind: str | None = None
    time: Time | None = None
    detail: str | None = None
    """Why it was refused."""


def index_topic(pivot: str) -> str:
    """Where a pivot's inputs are listed, so that they can be read without a wildcard."""
    return str(Topic(pivot, "resend", INPUT_INDEX))


def index_publication(pivot: str, ids: Iterable[str]) -> Publication:
    index = Resend(pivot=pivot, id=INPUT_INDEX, ranges={}, inputs=list(dict.fromkeys(ids))[-MAX_LISTED_INPUTS:])
    return Publication(index_topic(pivot), index.encode(), retain=True, expiry_s=ANSWER_EXPIRY_S)


def read_index(payload: bytes) -> list[str]:
    try:
        return Resend.decode(payload).inputs or []
    except Malformed:
        return []

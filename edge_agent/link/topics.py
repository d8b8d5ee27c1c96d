"""Topics are `pivot/<id>/<kind>`, and for some kinds `pivot/<id>/<kind>/<key>`.

An id is one level, and never a wildcard: what MQTT reserves or forbids is percent-encoded, and the rest stays as typed.
"""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

KEY_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}"  # of a stream, an input or a request

# What the outbox sends. Each numbered kind has its own run of `seq`; an attachment has that of the summary naming it.
NUMBERED_KINDS = ("summary", "alert", "water")
ATTACHMENT_KINDS = ("map", "soil")
INPUT_INDEX = "inputs"  # the key of the `resend` topic that lists a pivot's inputs

_NON_CHARACTERS = "\ufdd0-\ufdef" + "".join(chr(plane << 16 | end) for plane in range(17) for end in (0xFFFE, 0xFFFF))
_RESERVED = re.compile(f"[%/+#\x00-\x1f\x7f-\x9f{_NON_CHARACTERS}]")


class Topic(NamedTuple):
    pivot: str
    kind: str
    key: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Topic | None":
        """None for any other topic. A broker may deliver what was never subscribed to."""
        match text.split("/", 3):
            case ["pivot", pivot, kind, *key]:
                return cls(unquote(pivot), kind, *key)
        return None

    def __str__(self) -> str:
        return "/".join(filter(None, ("pivot", level(self.pivot), self.kind, self.key)))


def level(pivot: str) -> str:
    return _RESERVED.sub(lambda found: quote(found[0], safe=""), pivot)


def of_every_pivot(rest: str) -> str:
    return f"pivot/+/{rest}"

"""Finds the request that makes a broker hang up, and keeps it off the connection so that the rest get through.

Many brokers answer a denied topic or an oversized message by disconnecting, often without saying which it was. So
every request that was unanswered at a loss becomes a suspect, and is next sent alone. One that ends the connection
alone, twice or with a reason given, is quarantined: it is refused here, and tried again at doubling intervals.
"""

import time
from dataclasses import dataclass

from edge_agent.link.events import Publication, Request, Subscription

STRIKES = 3  # one in company and two alone, since a poor link also cuts connections
FIRST_WAIT_S = 15.0
MAX_WAIT_S = 4 * 3600.0  # each try costs a new connection


@dataclass
class _Suspect:
    size_bytes: int  # larger messages are under the same suspicion
    smaller_pass: bool = False
    strikes: int = 1
    reason: str = ""
    wait_s: float = 0.0
    until_s: float = 0.0


class Quarantine:
    def __init__(self) -> None:
        self._suspects: dict[tuple[type, str], _Suspect] = {}

    def is_suspect(self, request: Request) -> bool:
        suspect = self._suspects.get(_group(request)) if self._suspects else None
        return bool(suspect and (_size(request) >= suspect.size_bytes or not suspect.smaller_pass))

    def refusal(self, request: Request) -> str | None:
        suspect = self._suspects.get(_group(request)) if self._suspects else None
        if suspect and _size(request) >= suspect.size_bytes and time.monotonic() < suspect.until_s:
            return suspect.reason
        return None

    def note_success(self, request: Request) -> None:
        if self._suspects and (suspect := self._suspects.get(_group(request))):
            suspect.smaller_pass = True
            if _size(request) >= suspect.size_bytes:
                del self._suspects[_group(request)]

    def note_loss(self, unanswered: list[Request], reason: str | None) -> bool:
        """`reason` is the broker's, if it blamed a request. Returns whether this quarantined something new."""
        if len(unanswered) != 1 or not (reason or self.is_suspect(unanswered[0])):
            for request in sorted(unanswered, key=_size, reverse=True):
                self._suspects.setdefault(_group(request), _Suspect(_size(request)))
            return False
        [request] = unanswered
        suspect = self._suspects.setdefault(_group(request), _Suspect(_size(request)))
        suspect.strikes += 1
        if suspect.strikes < STRIKES and not reason:
            return False
        is_new = not suspect.wait_s
        if is_new or suspect.smaller_pass:
            suspect.size_bytes = min(suspect.size_bytes, _size(request))
        elif _size(request) < suspect.size_bytes:  # so its size was not the cause
            suspect.size_bytes, is_new = 0, True
        suspect.reason = f"{reason}, and it hangs up" if reason else "it hangs up, or never replies"
        suspect.wait_s = suspect.wait_s or FIRST_WAIT_S if is_new else min(2 * suspect.wait_s, MAX_WAIT_S)
        suspect.until_s = time.monotonic() + suspect.wait_s
        return is_new


def family(topic: str) -> str:
    """A topic without its key, since one rule of an ACL covers every input or answer of a pivot."""
    return "/".join(topic.split("/")[:3])


def _group(request: Request) -> tuple[type, str]:
    return type(request), family(request.topic) + "/+" * (isinstance(request, Subscription) and request.has_wildcard)


def _size(request: Request) -> int:
    return len(request.payload) if isinstance(request, Publication) else 0

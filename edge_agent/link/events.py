"""What passes between a session's thread and its owner: requests one way, and events the other."""

from collections.abc import Hashable
from typing import NamedTuple


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    token: Hashable = None  # comes back in the `Receipt`, in place of the topic
    expiry_s: int | None = None


class Subscription(NamedTuple):
    topic: str  # or a filter

    @property
    def has_wildcard(self) -> bool:
        return "+" in self.topic or "#" in self.topic


class Unsubscription(NamedTuple):
    topic: str


Request = Publication | Subscription | Unsubscription


class ClientOptions(NamedTuple):
    """Who the client is to the broker."""

    client_id: str
    filters: tuple[str, ...] = ()
    will: Publication | None = None
    queue_s: int = 0  # how long the broker keeps messages for it while it is away
    max_packet_bytes: int | None = None  # the broker withholds anything larger


class Ready(NamedTuple):
    """Connected and subscribed. Some brokers send the retained messages later: see `Session.is_settled`."""


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    mid: int  # 0 at QoS 0


class Receipt(NamedTuple):
    token: Hashable
    refusal: str | None


class SubscriptionReceipt(NamedTuple):
    topic: str
    refusal: str | None


class Lost(NamedTuple):
    cause: str
    reached: bool  # whether the attempt got far enough to cost more than a packet or two
    adapted: bool = False  # the next attempt leaves out what ended this one
    interrupted: bool = False  # the broker hung up with requests unanswered, so one of them may be the cause


Event = Ready | Received | Receipt | SubscriptionReceipt | Lost

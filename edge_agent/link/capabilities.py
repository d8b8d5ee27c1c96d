"""What a broker has shown that it can do, and what its users are told when it cannot."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Lack(NamedTuple):
    is_fault: bool  # whether a promise of the documented topics is broken
    text: str


@dataclass
class Capabilities:
    mqtt5: bool = True
    retain: bool = True
    qos: int = 1
    wildcards: bool = True
    will: bool = True
    retained_for: Literal["any", "exact", "none"] = "any"  # the subscriptions that get retained messages

    def adapt(self, reason: str, has_will: bool) -> bool:
        """Gives up what a refused CONNECT may have asked too much of. Returns whether there was such a thing."""
        if reason == "Unsupported protocol version" and self.mqtt5:
            self.mqtt5 = False
        elif reason == "Retain not supported" and self.retain:
            self.retain = False
        elif reason == "QoS not supported" and self.qos:
            self.qos = 0
        elif reason in ("Not authorized", "Topic name invalid") and has_will and self.will:
            self.will = False  # the refusal looks just like a wrong password's
        else:
            return False
        return True

    def lacks(self) -> list[Lack]:
        return [lack for is_lacking, lack in self._checks() if is_lacking]

    def _checks(self) -> list[tuple[bool, Lack]]:
        return [
            (not self.retain, _RETAIN),
            (not self.qos, _QOS),
            (not self.wildcards, _WILDCARDS),
            (not self.will, _WILL),
            (not self.mqtt5, _MQTT5),
            (self.retain and self.retained_for == "exact", _WILDCARD_RETAINED),
            (self.retain and self.retained_for == "none", _NO_RETAINED),
        ]


_RETAIN = Lack(
    True,
    "The broker does not retain messages, so it keeps no status, and an input reaches a pivot that was offline only "
    "through a running collector. Turn retain on at the broker.",
)
_QOS = Lack(
    True,
    "The broker's maximum QoS is 0, so it may drop a message unnoticed, and only a collector asks for that again. "
    "Allow QoS 1 at the broker.",
)
_WILDCARDS = Lack(
    True, "The broker has no wildcard subscriptions, so a collector cannot use it. Turn them on at the broker."
)
_WILL = Lack(
    True, "The broker refuses the last will, so a lost pivot goes on looking online. Let its ACL allow the status."
)
_MQTT5 = Lack(
    False,
    "The broker speaks MQTT 3.1.1, which reports no refusals and lets no stale status expire. "
    "Run a collector, which notices both, or use a broker with MQTT 5.",
)
_WILDCARD_RETAINED = Lack(
    False,
    "The broker gives no retained messages to wildcard subscriptions. Inputs from `send` and the page still wait for "
    "an offline pivot. For those from other programs, run a collector.",
)
_NO_RETAINED = Lack(
    False,
    "The broker did not give a retained message back, so inputs may not wait for an offline pivot. "
    "Check that it retains messages, and that its ACL lets the pivot read its own topics.",
)

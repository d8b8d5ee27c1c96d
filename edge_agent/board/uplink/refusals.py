"""What to do about messages that the broker refuses. They stay in the outbox, but must not eat the data plan.

A refused message is passed over, and the rest go on. After three refusals running, its whole topic is held back, as an
ACL would refuse it all. Either way, one message of that topic is tried again at doubling intervals, which settle at
about 50 kB a day. When one such probe gets through, everything is released, in order.
"""

from dataclasses import dataclass, field

from edge_agent.link.topics import Topic

HOLD_AFTER = 3
FIRST_WAIT_S = 5.0
DOUBLINGS = 9
NOMINAL_BYTES = 1500  # a larger probe waits longer, in proportion


@dataclass
class Backoff:
    reason: str = ""
    ids: set[int] = field(default_factory=set)
    in_a_row: int = 0
    probes: int = 0
    probe_id: int | None = None
    due_s: float = 0.0

    @property
    def is_held(self) -> bool:
        return self.in_a_row >= HOLD_AFTER

    @property
    def suspects_oldest(self) -> bool:
        """In the long run every other probe is the newest message, in case the oldest is itself at fault."""
        return self.probes > DOUBLINGS and self.probes % 2 == 0

    def wait(self, now_s: float, size_bytes: int) -> None:
        self.due_s = now_s + FIRST_WAIT_S * 2 ** min(self.probes, DOUBLINGS) * max(1, size_bytes / NOMINAL_BYTES)


class Refusals:
    def __init__(self) -> None:
        self.backoffs: dict[Topic, Backoff] = {}

    @property
    def problem(self) -> str | None:
        causes = [f"{topic} ({backoff.reason})" for topic, backoff in self.backoffs.items()]
        return f"the broker refuses {', '.join(causes)}. Check its ACL and its size limits." if causes else None

    def holds_back(self, topic: Topic, id_: int) -> bool:
        backoff = self.backoffs.get(topic)
        return bool(backoff and (backoff.is_held or id_ in backoff.ids))

    def note_refusal(self, topic: Topic, id_: int, size_bytes: int, reason: str, now_s: float) -> None:
        if topic not in self.backoffs:
            self.backoffs[topic] = Backoff()
            self.backoffs[topic].wait(now_s, size_bytes)
        backoff = self.backoffs[topic]
        backoff.reason = reason
        backoff.in_a_row += id_ not in backoff.ids
        backoff.ids.add(id_)

    def note_success(self, topic: Topic, id_: int) -> bool:
        """Returns whether messages that were passed over may now go."""
        if not (backoff := self.backoffs.get(topic)):
            return False
        was_held, backoff.in_a_row = backoff.is_held, 0
        if id_ != backoff.probe_id:
            return was_held
        del self.backoffs[topic]
        self.probe_now()  # one mended rule often covers several topics
        return True

    def probe_now(self) -> None:
        for backoff in self.backoffs.values():
            backoff.due_s = 0.0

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
class Trouble:
    reason: str = ""
    ids: set[int] = field(default_factory=set)
    running: int = 0
    probes: int = 0
    probe_id: int | None = None
    due_s: float = 0.0

    @property
    def is_held(self) -> bool:
        return self.running >= HOLD_AFTER

    @property
    def suspects_oldest(self) -> bool:
        """In the long run every other probe is the newest message, in case the oldest is itself at fault."""
        return self.probes > DOUBLINGS and self.probes % 2 == 0

    def wait(self, now_s: float, size_bytes: int) -> None:
        self.due_s = now_s + FIRST_WAIT_S * 2 ** min(self.probes, DOUBLINGS) * max(1, size_bytes / NOMINAL_BYTES)


class Refusals:
    def __init__(self) -> None:
        self.troubles: dict[Topic, Trouble] = {}

    @property
    def problem(self) -> str | None:
        causes = [f"{topic} ({trouble.reason})" for topic, trouble in self.troubles.items()]
        return f"the broker refuses {', '.join(causes)}. Check its ACL and its size limits." if causes else None

    def holds_back(self, topic: Topic, id_: int) -> bool:
        trouble = self.troubles.get(topic)
        return bool(trouble and (trouble.is_held or id_ in trouble.ids))

    def note_refusal(self, topic: Topic, id_: int, size_bytes: int, reason: str, now_s: float) -> None:
        if topic not in self.troubles:
            self.troubles[topic] = Trouble()
            self.troubles[topic].wait(now_s, size_bytes)
        trouble = self.troubles[topic]
        trouble.reason = reason
        trouble.running += id_ not in trouble.ids
        trouble.ids.add(id_)

    def note_success(self, topic: Topic, id_: int) -> bool:
        """Returns whether messages that were passed over may now go."""
        if not (trouble := self.troubles.get(topic)):
            return False
        was_held, trouble.running = trouble.is_held, 0
        if id_ != trouble.probe_id:
            return was_held
        del self.troubles[topic]
        self.probe_now()  # one mended rule often covers several topics
        return True

    def probe_now(self) -> None:
        for trouble in self.troubles.values():
            trouble.due_s = 0.0

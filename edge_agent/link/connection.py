"""Keeps a session with the broker, starting a new one whenever the last is lost.

It waits a quarter as long as the trouble has lasted, so a blip costs a second and a long outage little data.
"""

import logging
import math
import random
import time

from edge_agent.config.link import Mqtt
from edge_agent.errors import InputError
from edge_agent.link import credentials
from edge_agent.link.capabilities import Capabilities
from edge_agent.link.events import ClientOptions, Event, Lost, Ready, Receipt, Received, SubscriptionReceipt
from edge_agent.link.quarantine import Quarantine, family
from edge_agent.link.session import Session

log = logging.getLogger(__name__)

MIN_WAIT_S = 1.0
MAX_WAIT_UNREACHED_S = 45.0
MAX_WAIT_REACHED_S = 900.0  # each try costs a TLS handshake
WITHOUT_WILL_EVERY_S = 6 * 3600.0  # more often would double what a wrong password costs
NAMED_REFUSALS = 4
STEADY_S = 120.0  # a connection that lasted so long was a good one


def retry_wait_s(trouble_s: float, reached: bool) -> float:
    return min(max(trouble_s / 4, MIN_WAIT_S), MAX_WAIT_REACHED_S if reached else MAX_WAIT_UNREACHED_S)


class Connection:
    def __init__(self, settings: Mqtt, options: ClientOptions) -> None:
        """Refuses unreadable credentials at once. Connects at the first `poll`."""
        if not (address := settings.address):
            raise InputError("mqtt.url is not set, so there is no broker. Add it under [mqtt].")
        credentials.login(settings, address)
        if address.tls:
            credentials.tls_context(settings)
        self.address = address
        self.session: Session | None = None  # set from `Ready` to `Lost`
        self.problem: str | None = None
        self.last_loss: Lost | None = None
        self.capabilities = Capabilities()
        self.attempted_s = 0.0
        self._settings, self._options = settings, options
        self._attempt: Session | None = None
        self._quarantine = Quarantine()
        self._refusals: dict[str, str] = {}
        self._had_will, self._without_will_s = True, -math.inf
        self._retry_s = 0.0
        self._trouble_since_s: float | None = None

    @property
    def is_down(self) -> bool:
        """Neither connected nor connecting."""
        return self._attempt is None

    @property
    def broker_problems(self) -> list[str]:
        """What the broker lacks, and what it refuses apart from the outbox's messages."""
        return [*(lack.text for lack in self.capabilities.lacks()), *self.refusals]

    @property
    def refusals(self) -> list[str]:
        causes = [f"{what} ({reason})" for what, reason in self._refusals.items()]
        more = f" and {len(causes) - NAMED_REFUSALS} more" if len(causes) > NAMED_REFUSALS else ""
        return [f"The broker refuses {', '.join(causes[:NAMED_REFUSALS])}{more}. Check its ACL."] if causes else []

    def poll(self, wait_s: float = 0.0) -> list[Event]:
        if not self._attempt:
            if time.monotonic() < self._retry_s:
                if wait_s:
                    time.sleep(wait_s)
                return []
            self._had_will = self.capabilities.will
            self._attempt = Session(self._settings, self.address, self._options, self.capabilities, self._quarantine)
            self.attempted_s = time.monotonic()
        events = self._attempt.events(wait_s)
        for event in events:
            match event:
                case Ready():
                    self.session, self.problem = self._attempt, None
                    self._without_will_s = -math.inf
                case Lost():
                    self._note_loss(event)
                case Receipt(str() as topic, refusal):
                    self._note_receipt(family(topic), refusal)
                case SubscriptionReceipt(topic, refusal):
                    self._note_receipt(f"a subscription to {family(topic)}", refusal)
        return events

    def acknowledge(self, events: list[Event]) -> None:
        """For those of the last `poll`. The broker's queue comes before `Ready`, so this cannot wait for `session`."""
        if self._attempt:
            self._attempt.acknowledge([event for event in events if isinstance(event, Received)])

    def note_progress(self) -> None:
        """Real work got through, so if this connection is cut, the next is worth making soon."""
        self._trouble_since_s = None

    def retry_now(self) -> None:
        self._retry_s = 0.0

    def close(self, patience_s: float = 2.0) -> list[Event]:
        """Returns the last events."""
        if not (attempt := self._attempt):
            return []
        attempt.close(patience_s if self.session else 0.0)
        self._attempt = self.session = None
        return attempt.events()

    def _note_receipt(self, what: str, refusal: str | None) -> None:
        if not refusal:
            self._refusals.pop(what, None)
        elif what not in self._refusals:
            self._refusals[what] = refusal
            log.warning("the broker refuses %s (%s). Check its ACL.", what, refusal)

    def _note_loss(self, lost: Lost) -> None:
        now_s = time.monotonic()
        if self._had_will and not self.capabilities.will:
            if now_s - self._without_will_s < WITHOUT_WILL_EVERY_S:
                lost = lost._replace(adapted=False)
            else:
                self._without_will_s = now_s
        if self.session or not lost.adapted:
            # The broker may be mended by the next attempt, so that asks for everything again.
            self.capabilities = Capabilities(retained_for=self.capabilities.retained_for)
        if self._trouble_since_s is None or (self.session and now_s - self.attempted_s > STEADY_S):
            self._trouble_since_s = now_s
        # The jitter keeps a fleet from coming back in step.
        self._retry_s = now_s + retry_wait_s(now_s - self._trouble_since_s, lost.reached) * random.uniform(0.7, 1)
        if lost.adapted:
            self._retry_s = now_s + MIN_WAIT_S * bool(self.session)
        self.last_loss = lost
        if self.session or not lost.adapted:  # or it was only a step in finding what the broker offers
            self.problem = f"broker {self.address}: {lost.cause}"
        self._attempt = self.session = None

"""One MQTT connection, from the name look-up to its end, on a thread of its own.

Only that thread touches paho. Its owner sends requests and takes events through two queues, so it never waits for
the network, and there is no lock to deadlock on. The paho client dies with the connection, and takes its hidden queue
with it: whatever was not acknowledged is the owner's to send again. However the thread ends, an exception in a callback
included, its last event is one `Lost`.
"""

import math
import selectors
import socket
import ssl
import threading
import time
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edge_agent.config.link import Address, Mqtt
from edge_agent.errors import AgentError
from edge_agent.link.capabilities import Capabilities
from edge_agent.link.client import connect, explain, new_client, properties
from edge_agent.link.events import (
    ClientOptions,
    Event,
    Lost,
    Publication,
    Ready,
    Receipt,
    Received,
    Request,
    Subscription,
    SubscriptionReceipt,
    Unsubscription,
)
from edge_agent.link.quarantine import Quarantine

MAX_IN_FLIGHT = 20
MAX_UNREAD = 20_000
RETAINED_S = 2.0  # how long after the last sign of them more retained messages may yet come
_HEADER_BYTES = 20  # the most that a PUBLISH adds to its topic and payload
_HANG_UP_S = 1.0  # a disconnection so soon after a refusal is part of it

# MQTT has no request that only asks for a reply, so this stands in. Its reply follows the broker's work on the rest.
_BARRIER = Unsubscription("pivot")
_BLAMES_A_REQUEST = ("Not authorized", "Topic name invalid", "Topic filter invalid", "Packet too large")


class _Ended(AgentError):
    """Carries the cause out of the network loop."""


class Session:
    """`broker` and `quarantine` outlast it, and hold what it learns."""

    def __init__(
        self, settings: Mqtt, address: Address, options: ClientOptions, broker: Capabilities, quarantine: Quarantine
    ) -> None:
        self._settings, self._address, self._options, self._broker = settings, address, options, broker
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._requests: deque[Request] = deque([*map(Subscription, options.filters), _BARRIER])
        self._to_acknowledge: deque[int] = deque()
        self._barriers_asked, self._barriers_passed = 1, 0
        self._retained_s = -math.inf
        self._leaving = self._dropping = False
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        # The rest is the thread's alone.
        self._quarantine = quarantine
        self._in_flight: dict[int, Request] = {}
        self._max_in_flight = MAX_IN_FLIGHT
        self._max_packet_bytes = 1 << 28
        self._accepted = self._adapted = self._timed_out = False
        self._last_refusal: tuple[float, Request, str] | None = None
        self._disconnect_reason: str | None = None
        self._progress_s = 0.0
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    @property
    def is_settled(self) -> bool:
        """Whether the owner has been given the retained messages of every subscription so far.

        MQTT does not mark their end. Most brokers send them before the barrier's reply, and some a moment after it.
        """
        is_quiet = self._barriers_passed == self._barriers_asked and time.monotonic() - self._retained_s > RETAINED_S
        return is_quiet and self._events.empty()

    def events(self, wait_s: float = 0.0) -> list[Event]:
        try:
            first = self._events.get(timeout=wait_s) if wait_s > 0 else self._events.get_nowait()
        except Empty:
            return []
        return [first, *(self._events.get() for _ in range(self._events.qsize()))]

    def publish(self, publication: Publication) -> None:
        """In the order given. One `Receipt` follows, unless `Lost` does."""
        self._requests.append(publication)
        self._wake()

    def acknowledge(self, messages: list[Received]) -> None:
        """Lets the broker forget them. Only a client with a queue must do this; the others acknowledge on arrival."""
        self._to_acknowledge.extend(message.mid for message in messages if message.mid)
        self._wake()

    def subscribe(self, *filters: str) -> None:
        """To subscribe again has the broker send its retained messages again."""
        self._barriers_asked += 1
        self._requests.extend([*map(Subscription, filters), _BARRIER])
        self._wake()

    def unsubscribe(self, *filters: str) -> None:
        self._requests.extend(map(Unsubscription, filters))
        self._wake()

    def close(self, patience_s: float) -> None:
        """Says goodbye once all is acknowledged. If that takes too long it just hangs up, which sets off the will."""
        self._leaving = patience_s > 0
        self._wake()
        self._thread.join(patience_s)
        self._dropping = True
        self._wake()

    def _wake(self) -> None:
        with suppress(OSError):  # it is awake already, or the thread has ended
            self._wake_writer.send(b"!")

    def _run(self) -> None:
        client = None
        try:
            client = self._new_client()
            connect(client, self._settings, self._address, self._options)
            self._progress_s = time.monotonic()
            self._serve(client)
        except Exception as error:
            reached = isinstance(error, ssl.SSLError | ConnectionResetError | _Ended) or self._progress_s > 0
            self._events.put(self._lost(explain(error), reached))
        finally:
            for each in (client and client.socket(), self._wake_reader, self._wake_writer):
                if each:
                    each.close()

    def _lost(self, cause: str, reached: bool) -> Lost:
        if self._leaving or self._dropping:
            return Lost(cause, reached)
        unanswered: list[Request] = [each for each in self._in_flight.values() if not isinstance(each, Unsubscription)]
        reason = self._disconnect_reason if self._disconnect_reason in _BLAMES_A_REQUEST else None
        if self._last_refusal and time.monotonic() - self._last_refusal[0] < _HANG_UP_S:
            unanswered, reason = [self._last_refusal[1]], self._last_refusal[2]
        adapted = self._quarantine.note_loss(unanswered, reason) or self._adapted
        return Lost(cause, reached, adapted, interrupted=bool(unanswered) and not self._timed_out)

    def _new_client(self) -> paho.Client:
        client = new_client(self._settings, self._address, self._options, self._broker)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_unsubscribe
        client.on_publish, client.on_message = self._on_publish, self._on_message
        return client

    def _serve(self, client: paho.Client) -> None:
        stream: Any = client.socket()
        if stream is None:
            raise _Ended(self._hang_up_cause())
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with selectors.DefaultSelector() as selector:
            selector.register(self._wake_reader, selectors.EVENT_READ)
            selector.register(stream, selectors.EVENT_READ)
            while not self._dropping:
                self._send_queued(client)
                selector.modify(stream, selectors.EVENT_READ | selectors.EVENT_WRITE * client.want_write())
                decrypted = self._address.tls and stream.pending()  # which select cannot see
                for key, _ in selector.select(0 if decrypted else 0.5):
                    if key.fileobj is self._wake_reader:
                        self._wake_reader.recv(4096)
                    elif self._barriers_passed < self._barriers_asked:  # retained messages are slow on a poor link
                        self._progress_s = time.monotonic()
                if self._events.qsize() >= MAX_UNREAD:
                    time.sleep(0.05)  # the owner is behind, so let TCP hold the broker back
                elif client.loop_read():
                    raise _Ended(self._hang_up_cause())
                client.loop_write()
                client.loop_misc()
                self._watch_progress()
        raise _Ended("closed")

    def _send_queued(self, client: paho.Client) -> None:
        while self._to_acknowledge:
            client.ack(self._to_acknowledge.popleft(), qos=1)
        while self._accepted and self._requests and len(self._in_flight) < self._max_in_flight:
            request = self._requests[0]
            if refusal := self._foreseen_refusal(request):
                self._report(self._requests.popleft(), refusal)
            elif self._must_wait(request):
                break
            else:
                if not self._in_flight:
                    self._progress_s = time.monotonic()
                self._in_flight[self._send(client, request)] = self._requests.popleft()
        if self._leaving and not (self._barriers_passed and (self._in_flight or self._requests)):
            client.disconnect()

    def _must_wait(self, request: Request) -> bool:
        others = self._in_flight.values()
        if request is _BARRIER and any(isinstance(other, Subscription) for other in others):
            return True  # some brokers would answer it first
        return bool(others) and any(map(self._quarantine.is_suspect, (request, *others)))

    def _foreseen_refusal(self, request: Request) -> str | None:
        """The broker would hang up on these."""
        match request:
            case Publication(topic, payload):
                if len(topic.encode()) + len(payload) + _HEADER_BYTES > self._max_packet_bytes:
                    return "Packet too large"
            case Subscription(has_wildcard=True) if not self._broker.wildcards:
                return "Wildcard subscriptions not supported"
        return self._quarantine.refusal(request)

    def _send(self, client: paho.Client, request: Request) -> Any:
        """Returns the packet id that its reply will have."""
        broker = self._broker
        if isinstance(request, Subscription):
            return client.subscribe(request.topic, broker.qos)[1]
        if isinstance(request, Unsubscription):
            return client.unsubscribe(request.topic)[1]
        expires = request.expiry_s and broker.mqtt5
        expiry = properties(PacketTypes.PUBLISH, MessageExpiryInterval=request.expiry_s) if expires else None
        sent = client.publish(request.topic, request.payload, broker.qos, request.retain and broker.retain, expiry)
        return sent.mid if broker.qos else client.unsubscribe(_BARRIER.topic)[1]  # QoS 0 has no reply of its own

    def _watch_progress(self) -> None:
        """Only replies count: a carrier drops a connection silently, and an overloaded broker drops replies alone."""
        waiting = self._in_flight or not self._accepted
        if waiting and time.monotonic() - self._progress_s > self._settings.timeout_s:
            self._timed_out = True
            hint = "" if self._accepted else ". If the network is sound, check that the broker speaks MQTT 5."
            raise _Ended(f"no reply for {self._settings.timeout_s:g} s{hint}")

    def _hang_up_cause(self) -> str:
        if self._accepted:
            return "the connection was cut"
        need = "a client certificate" if self._address.tls else "TLS (mqtts://)"
        return f"it hung up before the login. Check the port, and whether it wants {need}."

    def _on_connect(self, client: paho.Client, _: Any, __: Any, reason: ReasonCode, limits: Properties | None) -> None:
        if reason.is_failure:
            self._adapted = self._broker.adapt(str(reason), has_will=bool(self._options.will))
            about_login = reason in ("Not authorized", "Bad user name or password")
            fix = " Check the user name, and the password or certificate." if about_login else ""
            raise _Ended(f"it refused the connection: {reason}.{fix}")
        self._accepted = True
        self._progress_s = time.monotonic()
        self._max_in_flight = min(MAX_IN_FLIGHT, getattr(limits, "ReceiveMaximum", MAX_IN_FLIGHT))
        self._max_packet_bytes = getattr(limits, "MaximumPacketSize", self._max_packet_bytes)
        self._broker.retain &= bool(getattr(limits, "RetainAvailable", 1))
        self._broker.qos = min(self._broker.qos, getattr(limits, "MaximumQoS", 1))
        self._broker.wildcards = bool(getattr(limits, "WildcardSubscriptionAvailable", 1))

    def _on_subscribe(self, _: Any, __: Any, mid: int, reasons: list[ReasonCode], ___: Any) -> None:
        self._retained_s = time.monotonic()
        self._note_reply(mid, reasons[0])

    def _on_unsubscribe(self, _: Any, __: Any, mid: int, *___: Any) -> None:
        self._note_reply(mid, None)

    def _on_publish(self, _: Any, __: Any, mid: int, reason: ReasonCode, ___: Any) -> None:
        if self._broker.qos:
            self._note_reply(mid, reason)

    def _note_reply(self, mid: int, reason: ReasonCode | None) -> None:
        self._progress_s = time.monotonic()
        request = self._in_flight.pop(mid)
        refusal = str(reason) if reason is not None and reason.is_failure else None
        if refusal:
            self._last_refusal = self._progress_s, request, refusal
        else:
            self._quarantine.note_success(request)
        self._report(request, refusal)

    def _report(self, request: Request, refusal: str | None) -> None:
        if isinstance(request, Publication):
            self._events.put(Receipt(request.token or request.topic, refusal))
        elif isinstance(request, Subscription):
            self._events.put(SubscriptionReceipt(request.topic, refusal))
        elif request is _BARRIER:
            if not self._barriers_passed:
                self._events.put(Ready())
            self._barriers_passed += 1

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        if message.retain:
            self._retained_s = time.monotonic()
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._events.put(Received(topic, bytes(message.payload), bool(message.retain), message.mid))

    def _on_disconnect(self, _: Any, __: Any, flags: paho.DisconnectFlags, reason: ReasonCode, ___: Any) -> None:
        if flags.is_disconnect_packet_from_server or reason == "Keep alive timeout":
            self._disconnect_reason = str(reason)
            raise _Ended(f"disconnected: {reason}")
        raise _Ended(self._hang_up_cause())

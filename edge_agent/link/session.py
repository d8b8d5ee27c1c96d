"""One MQTT 5 connection, from the name look-up to its end, on a thread of its own.

Only that thread touches paho. Its owner sends it orders and takes its events through two queues, so it never waits for
the network, and there is no lock to deadlock on. The paho client dies with the connection, and takes its hidden queue
with it: whatever was not acknowledged is the owner's to send again. However the thread ends, an exception in a callback
included, its last event is one `Lost`.
"""

import logging
import selectors
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge_agent.config.link import Address, Mqtt
from edge_agent.errors import AgentError
from edge_agent.link import credentials

log = logging.getLogger(__name__)

MAX_IN_FLIGHT = 20
MAX_UNREAD = 20_000
_HEADER_BYTES = 20  # the most that a PUBLISH adds to its topic and payload

# Mosquitto's `message_size_limit` refuses with this code, which the standard does not list for a PUBACK. paho would
# hang up without saying which message it was, so that message would block the outbox for ever.
ReasonCode.names[149]["Packet too large"].append(PacketTypes.PUBACK)


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False
    token: Hashable = None  # comes back in the `Receipt`, in place of the topic
    expiry_s: int | None = None


class ClientOptions(NamedTuple):
    """Who the client is to the broker."""

    client_id: str
    filters: tuple[str, ...] = ()
    will: Publication | None = None
    queue_s: int = 0  # how long the broker keeps messages for it while it is away
    max_packet_bytes: int | None = None  # the broker withholds anything larger


class Ready(NamedTuple):
    """Connected and subscribed. The retained messages came before this."""


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    mid: int  # 0 at QoS 0


class Receipt(NamedTuple):
    token: Hashable
    refusal: str | None


class Lost(NamedTuple):
    cause: str
    reached: bool  # whether the attempt got far enough to cost more than a packet or two


Event = Ready | Received | Receipt | Lost


class _Ended(Exception):
    """Carries the cause out of the network loop."""


class Session:
    def __init__(self, settings: Mqtt, address: Address, options: ClientOptions) -> None:
        self._settings, self._address, self._options = settings, address, options
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._to_publish: deque[Publication] = deque()
        self._to_acknowledge: deque[int] = deque()
        self._to_subscribe: deque[str] = deque()
        self._leaving = self._dropping = False
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        # The rest is the thread's alone.
        self._in_flight: dict[int, Hashable] = {}
        self._max_in_flight = MAX_IN_FLIGHT
        self._max_packet_bytes = 1 << 28
        self._accepted = self._ready = False
        self._progress_s = 0.0
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    def events(self, wait_s: float = 0.0) -> list[Event]:
        try:
            first = self._events.get(timeout=wait_s) if wait_s > 0 else self._events.get_nowait()
        except Empty:
            return []
        return [first, *(self._events.get() for _ in range(self._events.qsize()))]

    def publish(self, publication: Publication) -> None:
        """At QoS 1, in the order given. One `Receipt` follows, unless `Lost` does."""
        self._to_publish.append(publication)
        self._wake()

    def acknowledge(self, messages: list[Received]) -> None:
        """Lets the broker forget them. Only a client with a queue must do this; the others acknowledge on arrival."""
        self._to_acknowledge.extend(message.mid for message in messages if message.mid)
        self._wake()

    def reread(self, topic_filter: str) -> None:
        """Has the broker send its retained messages again."""
        self._to_subscribe.append(topic_filter)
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
            self._connect(client)
            self._serve(client)
        except Exception as error:
            reached = isinstance(error, ssl.SSLError | ConnectionResetError | _Ended) or self._progress_s > 0
            self._events.put(Lost(_explain(error), reached))
        finally:
            for each in (client and client.socket(), self._wake_reader, self._wake_writer):
                if each:
                    each.close()

    def _new_client(self) -> paho.Client:
        options = self._options
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            options.client_id,
            protocol=paho.MQTTv5,  # older versions cannot report a refusal
            reconnect_on_failure=False,
            manual_ack=options.queue_s > 0,
        )
        client.connect_timeout = self._settings.timeout_s
        client.max_inflight_messages = 0  # counted here, against the broker's own limit
        if login := credentials.login(self._settings, self._address):
            client.username_pw_set(*login)
        if self._address.tls:
            client.tls_set_context(credentials.tls_context(self._settings))
        if options.will:
            client.will_set(options.will.topic, options.will.payload, qos=1, retain=options.will.retain)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_unsubscribe
        client.on_publish, client.on_message = self._on_publish, self._on_message
        return client

    def _connect(self, client: paho.Client) -> None:
        options = self._options
        properties = _properties(
            PacketTypes.CONNECT,
            ReceiveMaximum=MAX_UNREAD // 2,
            SessionExpiryInterval=options.queue_s,
            MaximumPacketSize=options.max_packet_bytes,
        )
        host, port = self._address.host, self._address.port
        client.connect(host, port, self._settings.keepalive_s, clean_start=not options.queue_s, properties=properties)
        self._progress_s = time.monotonic()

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
                    elif not self._ready:  # a queue or a large retained message may take long on a slow link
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
        while self._ready and self._to_subscribe:
            self._subscribe(client, (self._to_subscribe.popleft(),))
        while self._ready and self._to_publish and len(self._in_flight) < self._max_in_flight:
            topic, payload, retain, token, expiry_s = self._to_publish.popleft()
            if len(topic.encode()) + len(payload) + _HEADER_BYTES > self._max_packet_bytes:
                self._events.put(Receipt(token or topic, "Packet too large"))  # the broker would hang up on it
                continue
            if not self._in_flight:
                self._progress_s = time.monotonic()
            properties = _properties(PacketTypes.PUBLISH, MessageExpiryInterval=expiry_s) if expiry_s else None
            self._in_flight[client.publish(topic, payload, 1, retain, properties).mid] = token or topic
        if self._leaving and not (self._ready and (self._in_flight or self._to_publish)):
            client.disconnect()

    def _watch_progress(self) -> None:
        """Only replies count: a carrier drops a connection silently, and an overloaded broker drops replies alone."""
        waiting = self._in_flight or not self._ready
        if waiting and time.monotonic() - self._progress_s > self._settings.timeout_s:
            raise _Ended(f"no reply for {self._settings.timeout_s:g} s")

    def _hang_up_cause(self) -> str:
        if self._accepted:
            return "the connection was cut"
        need = "a client certificate" if self._address.tls else "TLS (mqtts://)"
        return f"it hung up before the login. Check the port, and whether it wants {need}."

    def _subscribe(self, client: paho.Client, filters: tuple[str, ...]) -> None:
        client.subscribe([(each, SubscribeOptions(qos=1, noLocal=True)) for each in filters])

    def _on_connect(self, client: paho.Client, _: Any, __: Any, reason: ReasonCode, limits: Properties | None) -> None:
        if reason.is_failure:
            about_login = reason in ("Not authorized", "Bad user name or password")
            fix = " Check the user name, and the password or certificate." if about_login else ""
            raise _Ended(f"it refused the connection: {reason}.{fix}")
        self._accepted = True
        self._progress_s = time.monotonic()
        self._max_in_flight = min(MAX_IN_FLIGHT, getattr(limits, "ReceiveMaximum", MAX_IN_FLIGHT))
        self._max_packet_bytes = getattr(limits, "MaximumPacketSize", self._max_packet_bytes)
        if self._options.filters:
            self._subscribe(client, self._options.filters)
        # MQTT does not mark the end of the retained messages, but the reply to this comes after them.
        client.unsubscribe("pivot")

    def _on_subscribe(self, _: Any, __: Any, ___: int, reasons: list[ReasonCode], ____: Any) -> None:
        for topic_filter, reason in zip(self._options.filters, reasons, strict=False):
            if reason.is_failure and not self._ready:
                log.warning("the broker refuses a subscription to %s: %s. Check its ACL.", topic_filter, reason)

    def _on_unsubscribe(self, *_: Any) -> None:
        self._ready = True
        self._events.put(Ready())

    def _on_publish(self, _: Any, __: Any, mid: int, reason: ReasonCode, ___: Any) -> None:
        self._progress_s = time.monotonic()
        self._events.put(Receipt(self._in_flight.pop(mid), str(reason) if reason.is_failure else None))

    def _on_message(self, _: Any, __: Any, message: paho.MQTTMessage) -> None:
        self._events.put(Received(message.topic, bytes(message.payload), bool(message.retain), message.mid))

    def _on_disconnect(self, _: Any, __: Any, flags: paho.DisconnectFlags, reason: ReasonCode, ___: Any) -> None:
        told = flags.is_disconnect_packet_from_server or reason == "Keep alive timeout"
        raise _Ended(f"disconnected: {reason}" if told else self._hang_up_cause())


def _properties(packet_type: int, **values: int | None) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        if value:
            setattr(properties, name, value)
    return properties


def _explain(error: Exception) -> str:
    match error:
        case _Ended() | AgentError():
            return str(error)
        case ssl.SSLCertVerificationError():
            return (
                f"its certificate is not trusted: {error.verify_message.rstrip('.')}. "
                "Check the CA file, the host's name and this computer's date."
            )
        case ssl.SSLError():
            return f"TLS failed: {error.reason or 'it hung up'}. Check that the port is the broker's TLS port."
        case socket.gaierror():
            return "its name cannot be looked up. Check the spelling and the network."
        case TimeoutError():
            return "no reply. Check the network and the firewall."
        case ConnectionResetError():
            return "it hung up at once. With mqtts://, check that the port is the broker's TLS port."
        case OSError():
            return f"{error.strerror or error}. Check that the broker is running, and its address."
    return f"the MQTT client failed: {error!r}"

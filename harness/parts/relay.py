"""A relay on loopback that reads MQTT packets, and makes the broker behind it behave as other brokers do."""

import threading
import time
from contextlib import suppress
from queue import SimpleQueue

from paho.mqtt.client import topic_matches_sub

from harness.parts.proxy import Proxy, shut

CONNECT, CONNACK, PUBLISH, PUBACK, SUBSCRIBE, SUBACK, DISCONNECT = 1, 2, 3, 4, 8, 9, 14
NOT_AUTHORIZED, RETAIN_NOT_SUPPORTED, QOS_NOT_SUPPORTED = 0x87, 0x9A, 0x9B


class Relay(Proxy):
    """`with Relay(broker.port, denied="pivot/+/map") as relay:`, then connect to `relay.url`."""

    denied = None  # a filter of the topics that may not be published, or be a last will
    denied_subscription = None  # a filter, as the client spells it
    denial = "puback"  # "puback" and then DISCONNECT, "disconnect" alone, "close" the socket, or "ignore" the packet
    max_bytes = None  # a larger packet is denied, though CONNACK names no limit
    wildcard_retained = True
    retained_delay_s = 0
    suback_delay_s = 0  # so that later requests are answered first
    retain_available = True
    max_qos = 1
    mqtt5 = True
    passing_refusals = 0  # so many messages are refused with no reason and no disconnection
    stray_topics = ()  # each gets a message before every SUBACK

    def __init__(self, target_port, port=0, **habits):
        super().__init__(target_port, port)
        assert all(hasattr(self, name) for name in habits)
        vars(self).update(habits)
        self.denials = 0
        self.retained_topics = set()
        self._writing = threading.Lock()

    def _carry(self, source, sink, upward):
        late = SimpleQueue()
        threading.Thread(target=self._send_late, args=(late, sink), daemon=True).start()
        with suppress(OSError, IndexError), source.makefile("rb") as stream:
            while True:
                first = stream.read(1)[0]
                body = stream.read(length := _read_length(lambda: stream.read(1)[0]))
                if len(body) < length:
                    break
                if upward:
                    self._pass_up(first, body, source, sink)
                else:
                    self._pass_down(first, body, sink, late)
        late.put(None)
        shut(source, sink)

    def _pass_up(self, first, body, client, server):
        kind = first >> 4
        if kind == CONNECT and (refusal := self._connect_refusal(body)):
            self._hang_up(client, CONNACK, refusal)
        elif kind == PUBLISH:
            topic, rest = _string(body)
            if first & 1 and not self.retain_available:
                self._hang_up(client, DISCONNECT, bytes([RETAIN_NOT_SUPPORTED]))
            if first >> 1 & 3 > self.max_qos:
                self._hang_up(client, DISCONNECT, bytes([QOS_NOT_SUPPORTED]))
            if self._is_denied(topic) or len(body) > (self.max_bytes or len(body)):
                return self._deny(client, PUBACK, rest[:2] + bytes([NOT_AUTHORIZED]))
            if self.passing_refusals:
                self.passing_refusals -= 1
                return self._send(client, PUBACK << 4, rest[:2] + b"\x83")
            if first & 1:
                self.retained_topics.add(topic)
        elif kind == SUBSCRIBE and self.mqtt5:
            topic_filter, _ = _string(_past_properties(body[2:]))
            if topic_filter == self.denied_subscription:
                return self._deny(client, SUBACK, body[:2] + bytes([0, NOT_AUTHORIZED]))
            if not self.wildcard_retained and {"+", "#"} & set(topic_filter):
                body = body[:-1] + bytes([body[-1] | 0x20])  # the option that asks for no retained messages
        return self._send(server, first, body)

    def _pass_down(self, first, body, client, late):
        kind = first >> 4
        if kind == CONNACK and self.mqtt5:
            added = b"\x25\x00" * (not self.retain_available) + b"\x24\x00" * (not self.max_qos)
            body = body[:2] + bytes([body[2] + len(added)]) + body[3:] + added
        for topic in self.stray_topics if kind == SUBACK else ():
            self._send(client, PUBLISH << 4, len(topic).to_bytes(2) + topic + b"\0{}")
        if kind == PUBLISH and first & 1 and self.retained_delay_s:
            late.put((time.monotonic() + self.retained_delay_s, first, body))
        elif kind == SUBACK and self.suback_delay_s:
            late.put((time.monotonic() + self.suback_delay_s, first, body))
        else:
            self._send(client, first, body)

    def _connect_refusal(self, body):
        version, flags = body[6], body[7]
        if not self.mqtt5:
            return b"\0\1" if version == 5 else None
        if not flags & 0x04:  # it has no will
            return None
        will_topic, _ = _string(_past_properties(_string(_past_properties(body[10:]))[1]))
        if flags & 0x20 and not self.retain_available:
            return bytes([0, RETAIN_NOT_SUPPORTED, 0])
        if flags >> 3 & 3 > self.max_qos:
            return bytes([0, QOS_NOT_SUPPORTED, 0])
        return bytes([0, NOT_AUTHORIZED, 0]) if self._is_denied(will_topic) else None

    def _is_denied(self, topic):
        return self.denied and topic_matches_sub(self.denied, topic)

    def _deny(self, client, reply_kind, reply):
        self.denials += 1
        if self.denial == "puback":
            self._send(client, reply_kind << 4, reply)
        if self.denial == "close":
            raise OSError
        if self.denial != "ignore":
            self._hang_up(client, DISCONNECT, bytes([NOT_AUTHORIZED, 0]))

    def _hang_up(self, client, kind, body):
        self._send(client, kind << 4, body)
        raise OSError

    def _send_late(self, late, client):
        with suppress(OSError):
            while held := late.get():
                time.sleep(max(held[0] - time.monotonic(), 0))
                self._send(client, *held[1:])

    def _send(self, sink, first, body):
        header, length = [first], len(body)
        while length > 127:
            header.append(length & 127 | 128)
            length >>= 7
        with self._writing:
            sink.sendall(bytes([*header, length]) + body)


def _read_length(next_byte):
    length, shift = 0, 0
    while (byte := next_byte()) & 128:
        length, shift = length | (byte & 127) << shift, shift + 7
    return length | byte << shift


def _string(data):
    end = 2 + int.from_bytes(data[:2])
    return data[2:end].decode(), data[end:]


def _past_properties(data):
    return data[1 + data[0] :]  # these clients' are under 128 bytes

"""A real Mosquitto on a free loopback port, and plain MQTT clients to watch it with."""

import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
from typing import NamedTuple

from paho.mqtt import client as paho

from harness.parts.command import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Broker:
    """`with Broker(folder) as broker:` runs it. `users` maps names to passwords; `tls` is a `Certificates`."""

    def __init__(self, folder, *, acl=None, users=None, tls=None, persistence=False, settings=()):
        assert MOSQUITTO, "mosquitto is not installed"
        self.port = free_port()
        self.url = f"{'mqtts://localhost' if tls else 'mqtt://127.0.0.1'}:{self.port}"
        self.folder = folder / f"mosquitto-{self.port}"
        self.folder.mkdir(parents=True)
        self._process = None
        lines = [
            f"user {getpass.getuser()}",  # or root becomes `mosquitto`, who cannot read the test's folder
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if users else 'true'}",
            "set_tcp_nodelay true",
            *settings,
        ]
        if acl is not None:
            (self.folder / "acl").write_text(acl)
            lines.append(f"acl_file {self.folder / 'acl'}")
        if users:
            passwords = self.folder / "passwords"
            passwords.write_text("".join(f"{name}:{password}\n" for name, password in users.items()))
            subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
            lines.append(f"password_file {passwords}")
        if tls:
            lines += [f"cafile {tls.ca}", f"certfile {tls.server_cert}", f"keyfile {tls.server_key}"]
        if persistence:
            lines += ["persistence true", f"persistence_location {self.folder}/"]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def start(self):
        with (self.folder / "log").open("w") as log:
            self._process = subprocess.Popen([MOSQUITTO, "-c", self.folder / "mosquitto.conf"], stdout=log, stderr=log)
        wait_for(lambda: " running" in self.log or self._process.poll() is not None)
        assert self._process.poll() is None, self.log

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()
            self._process = None

    def crash(self):
        """With `persistence`, it first saves what it holds now. No last will is published."""
        self._process.send_signal(signal.SIGUSR1)
        wait_for((self.folder / "mosquitto.db").exists)
        self._process.kill()
        self.stop()

    def restart(self):
        """Without `persistence`, this wipes every retained message and session."""
        self.stop()
        self.start()

    def set_acl(self, acl):
        """Changes the rules without dropping anyone."""
        (self.folder / "acl").write_text(acl)
        reloads = self.log.count("Reloading config")
        self._process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.log.count("Reloading config") > reloads)

    def client(self, *filters, **options):
        return Client(self.port, *filters, **options)

    def retained(self, topic_filter="#", **options):
        """What a new subscriber is given, by topic."""
        with self.client(topic_filter, **options) as client:
            client.settle()
            return {message.topic: message.body for message in client.messages if message.retained}


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool

    @property
    def body(self):
        return json.loads(self.payload) if self.payload else None


class Client:
    """An outside program. It is connected and subscribed once made, and keeps what arrives in `messages`."""

    def __init__(self, port, *filters, login=None, tls=None):
        self.messages = []
        self._replies = {}
        self._replied = threading.Condition()
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5, reconnect_on_failure=False)
        self._paho.on_message = lambda _, __, m: self.messages.append(Message(m.topic, m.payload, bool(m.retain)))
        self._paho.on_connect = lambda _, __, ___, reason, ____: self._reply("connect", reason)
        self._paho.on_publish = self._paho.on_subscribe = self._paho.on_unsubscribe = lambda _, __, mid, reason, ___: (
            self._reply(mid, reason)
        )
        if login:
            self._paho.username_pw_set(*login)
        if tls:
            self._paho.tls_set(tls.ca, tls.client_cert, tls.client_key)
        roomy = paho.Properties(paho.PacketTypes.CONNECT)
        roomy.ReceiveMaximum = 65535  # or Mosquitto drops what a slow test has not yet read
        self._paho.connect("localhost" if tls else "127.0.0.1", port, properties=roomy)
        self._paho.loop_start()
        assert not self._await("connect").is_failure
        for topic_filter in filters:
            self._await(self._paho.subscribe(topic_filter, qos=1)[1])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._paho.disconnect()
        self._paho.loop_stop()

    def publish(self, topic, body, retain=False):
        """Returns whether the broker took it. Anything but text or bytes goes as JSON."""
        payload = body if isinstance(body, str | bytes) else json.dumps(body)
        return not self._await(self._paho.publish(topic, payload, qos=1, retain=retain).mid).is_failure

    def settle(self):
        """One round trip, after which all that the broker had for this client has arrived."""
        self._await(self._paho.unsubscribe("nothing")[1])

    def bodies(self, topic_filter):
        return [m.body for m in list(self.messages) if m.payload and paho.topic_matches_sub(topic_filter, m.topic)]

    def _reply(self, key, reason):
        with self._replied:
            self._replies[key] = reason
            self._replied.notify_all()

    def _await(self, key):
        with self._replied:
            assert self._replied.wait_for(lambda: key in self._replies, 90), "the broker did not reply"
            return self._replies.pop(key)


class Certificates:
    """A throwaway authority, with a certificate for `localhost` and one for a client."""

    def __init__(self, folder, client_name="pivot"):
        folder.mkdir(parents=True, exist_ok=True)
        self.ca, ca_key = self._issue(folder, "authority", "-addext", "keyUsage=keyCertSign")
        signed = ("-CA", self.ca, "-CAkey", ca_key, "-addext", "basicConstraints=CA:FALSE")
        self.server_cert, self.server_key = self._issue(
            folder, "localhost", *signed, "-addext", "subjectAltName=DNS:localhost"
        )
        self.client_cert, self.client_key = self._issue(folder, client_name, *signed)

    @staticmethod
    def _issue(folder, name, *options):
        cert, key = folder / f"{name}.crt", folder / f"{name}.key"
        request = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        subprocess.run(
            [*request.split(), "-subj", f"/CN={name}", "-out", cert, "-keyout", key, *options],
            check=True,
            capture_output=True,
        )
        return cert, key

"""A real RabbitMQ (3.13 or later, for MQTT 5) on loopback, to stand in for Mosquitto in the link's tests.

One node serves a whole run, because it is slow to start. Each test gets an empty virtual host, behind a relay that can
be stopped and started.
"""

import base64
import json
import os
import subprocess
import threading
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

from paho.mqtt.client import topic_matches_sub

from harness.parts.broker import Client, free_port
from harness.parts.command import wait_for
from harness.parts.relay import Relay

VARIABLE = "PIVOT_AGENT_RABBITMQ"  # the path of `rabbitmq-server`


class Node:
    def __init__(self):
        self.mqtt_port, self.http_port = free_port(), free_port()
        self._hosts = 0

    def new_host(self):
        """Every client that connects from now on lands in an empty virtual host."""
        self._hosts += 1
        self.host = f"test-{self._hosts}"
        self.put(f"vhosts/{self.host}", {})
        self.put(f"permissions/{self.host}/guest", dict.fromkeys(("configure", "read", "write"), ".*"))
        self.put("global-parameters/mqtt_port_to_vhost_mapping", {"value": {str(self.mqtt_port): self.host}})

    def put(self, path, body):
        headers = {"Authorization": f"Basic {base64.b64encode(b'guest:guest').decode()}"}
        url = f"http://127.0.0.1:{self.http_port}/api/{path}"
        request = urllib.request.Request(url, json.dumps(body).encode(), headers, method="PUT")
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=90).close()


@contextmanager
def running_node(folder):
    server, node, epmd_port = Path(os.environ[VARIABLE]), Node(), free_port()
    (folder / "rabbitmq.conf").write_text(
        f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{node.mqtt_port}\n"
        f"management.tcp.ip = 127.0.0.1\nmanagement.tcp.port = {node.http_port}\n"
        "distribution.listener.interface = 127.0.0.1\n"
    )
    (folder / "plugins").write_text("[rabbitmq_mqtt,rabbitmq_management].")
    environment = os.environ | {
        "PATH": f"{server.parent}:{os.environ['PATH']}",
        "HOME": str(folder),
        "ERL_EPMD_PORT": str(epmd_port),
        "RABBITMQ_NODENAME": "tests@localhost",
        "RABBITMQ_DIST_PORT": str(free_port()),
        "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
        "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
        "RABBITMQ_MNESIA_BASE": str(folder / "data"),
        "RABBITMQ_LOG_BASE": str(folder / "logs"),
        "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+sbwt none +sbwtdcpu none +sbwtdio none",  # no busy waiting
    }
    with ExitStack() as stack, (folder / "log").open("w") as log:
        # Erlang would otherwise start a port mapper of its own, and leave it running.
        for command in (["epmd", "-address", "127.0.0.1", "-port", str(epmd_port)], [server]):
            process = stack.enter_context(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
            stack.callback(process.terminate)
        wait_for(lambda: "completed with" in (folder / "log").read_text() or process.poll() is not None, 280)
        assert process.poll() is None, (folder / "log").read_text()
        yield node


class _QueuedClient(Client):
    def settle(self):
        """RabbitMQ's replies overtake the client's queue, so this sends a marker through that."""
        topic, arrived = f"settle-{id(self)}", threading.Event()
        self._paho.message_callback_add(topic, lambda *_: arrived.set())
        self._await(self._paho.subscribe(topic, qos=1)[1])
        self.publish(topic, "marker")
        assert arrived.wait(90), "the marker did not arrive"


class RabbitMq:
    """Does what `Broker` does with its default settings."""

    def __init__(self, node):
        self.node, self.port = node, free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._running = ExitStack()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.node.new_host()
        self._relay = self._running.enter_context(Relay(self.node.mqtt_port, self.port))

    def stop(self):
        self._running.close()

    def restart(self):
        self.stop()
        self.start()

    def client(self, *filters, **options):
        return _QueuedClient(self.port, *filters, **options)

    def retained(self, topic_filter="#"):
        """RabbitMQ gives a wildcard no retained messages, so this asks for each topic that the relay has seen."""
        topics = [topic for topic in list(self._relay.retained_topics) if topic_matches_sub(topic_filter, topic)]
        with self.client(*topics) as client:
            client.settle()
            return {message.topic: message.body for message in client.messages if message.retained}

"""Sets up paho's client for one connection, asking no more of the broker than it can do, and words its failures."""

import socket
import ssl

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from edge_agent.config.link import Address, Mqtt
from edge_agent.errors import AgentError
from edge_agent.link import credentials
from edge_agent.link.capabilities import Capabilities
from edge_agent.link.events import ClientOptions

RECEIVE_MAXIMUM = 10_000


def new_client(settings: Mqtt, address: Address, options: ClientOptions, broker: Capabilities) -> paho.Client:
    client = paho.Client(
        CallbackAPIVersion.VERSION2,
        options.client_id,
        clean_session=None if broker.mqtt5 else not options.queue_s,
        protocol=paho.MQTTv5 if broker.mqtt5 else paho.MQTTv311,
        reconnect_on_failure=False,
        manual_ack=options.queue_s > 0,
    )
    client.connect_timeout = settings.timeout_s
    client.max_inflight_messages = 0  # the session counts them, against the broker's own limit
    if login := credentials.login(settings, address):
        client.username_pw_set(*login)
    if address.tls:
        client.tls_set_context(credentials.tls_context(settings))
    if (will := options.will) and broker.will:
        client.will_set(will.topic, will.payload, broker.qos, will.retain and broker.retain)
    return client


def connect(client: paho.Client, settings: Mqtt, address: Address, options: ClientOptions) -> None:
    if client.protocol != paho.MQTTv5:
        client.connect(address.host, address.port, settings.keepalive_s)
        return
    limits = properties(
        PacketTypes.CONNECT,
        ReceiveMaximum=RECEIVE_MAXIMUM,
        SessionExpiryInterval=options.queue_s,
        MaximumPacketSize=options.max_packet_bytes,
    )
    client.connect(address.host, address.port, settings.keepalive_s, clean_start=not options.queue_s, properties=limits)


def properties(packet_type: int, **values: int | None) -> Properties:
    properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        if value:
            setattr(properties, name, value)
    return properties


def explain(error: Exception) -> str:
    match error:
        case AgentError():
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

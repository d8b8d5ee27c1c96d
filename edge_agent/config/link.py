"""The `[mqtt]` section. A URL may hold a password, so nothing here ever quotes one."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote

from pydantic import Field, field_validator, model_validator

from edge_agent.config.section import ConfigPath, Section

# Not urlsplit, which takes a password's bare `/` or `#` for the end of the host, and quotes its input in errors.
_URL = re.compile(
    r"(?P<scheme>mqtts?)://(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>[\w.-]{1,253}|\[[0-9a-f:.]+\])(?::(?P<port>[0-9]{1,5}))?/?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    """A broker's URL, taken apart. It prints without its user name and password."""

    host: str
    port: int
    tls: bool
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        if not (parts := _URL.fullmatch(url.strip())):
            raise ValueError("should look like mqtt://host:1883, or mqtts://host:8883 for TLS")
        tls = parts["scheme"].lower() == "mqtts"
        port = int(parts["port"] or (8883 if tls else 1883))
        if not 0 < port < 65536:
            raise ValueError("the port should be from 1 to 65535")
        username, password = (unquote(parts[name]) if parts[name] else None for name in ("username", "password"))
        return cls(parts["host"].strip("[]"), port, tls, username, password)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class Mqtt(Section):
    """The broker that takes the pivot's messages, and holds the farm's inputs for it."""

    url: str | None = Field(None, repr=False)
    """`mqtt://host:1883`, or `mqtts://host:8883` for TLS. Without it, messages wait in the outbox. It may hold a login,
    as `mqtts://user:password@host`, with any `%` written as `%25`."""
    username: str | None = Field(None, min_length=1, max_length=1000)
    """The user name at the broker."""
    password_file: ConfigPath | None = None
    """A file with the password on one line. Without it, the password is the systemd credential `mqtt-password`, or
    else the one in the URL."""
    ca_file: ConfigPath | None = None
    """The authority that signed the broker's certificate, in PEM. Without it, the system's authorities are trusted. The
    certificate and the host's name are always verified."""
    cert_file: ConfigPath | None = None
    """A client certificate in PEM, for a broker that asks for one. The file may also hold its key."""
    key_file: ConfigPath | None = None
    """The client certificate's key, in PEM and with no passphrase."""
    keepalive_s: int = Field(240, ge=5, le=3600)
    """The time between pings on a quiet link. The broker marks the pivot offline after 1.5 times this."""
    timeout_s: float = Field(30, ge=0.1, le=600)
    """How long a connection attempt or an acknowledgement may take. Raise it if a map needs longer to cross."""
    home_assistant: bool = False
    """Announces the pivot's sensors and alerts to Home Assistant, on each connection."""

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str | None) -> str | None:
        if url is not None:
            Address.parse(url)
        return url

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if not (address := self.address):
            return self
        if (self.ca_file or self.cert_file) and not address.tls:
            raise ValueError("certificates are given, but mqtt:// is not encrypted; start the URL with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("a key file is given without its certificate; give the cert file too")
        if (self.password_file or address.password) and not (self.username or address.username):
            raise ValueError("a password is given without a user name; give the username too")
        return self

    @property
    def address(self) -> Address | None:
        return Address.parse(self.url) if self.url else None

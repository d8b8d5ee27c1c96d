"""The `[mqtt]` section as options, for commands that run where there is no pivot's configuration."""

from collections.abc import Callable
from typing import Any, TypeVar

import click
from pydantic import ValidationError

from edge_agent.config.link import Mqtt
from edge_agent.errors import InputError

_Command = TypeVar("_Command", bound=Callable[..., Any])

_OPTIONS = (
    ("broker", "url", "URL", "mqtt://host:port, or mqtts://host:port for TLS."),
    ("username", "username", "NAME", "The user name at the broker."),
    ("password-file", "password_file", "FILE", "A file with the password on one line."),
    ("ca-file", "ca_file", "FILE", "The authority that signed the broker's certificate."),
    ("cert-file", "cert_file", "FILE", "This client's certificate."),
    ("key-file", "key_file", "FILE", "That certificate's key."),
)


def broker_options(command: _Command) -> _Command:
    for flag, key, metavar, help_ in reversed(_OPTIONS):
        variable = f"PIVOT_AGENT_{flag.upper().replace('-', '_')}"
        option = click.option(f"--{flag}", key, metavar=metavar, envvar=variable, show_envvar=True, help=help_)
        command = option(command)
    return command


def broker_settings(options: dict[str, str | None], configured: Mqtt | None = None) -> Mqtt:
    """Options override the configuration. With `--broker` they replace it, so its password goes to no other host."""
    base = configured.model_dump() if configured and not options["url"] else {}
    try:
        settings = Mqtt.model_validate(base | {key: value for key, value in options.items() if value})
    except ValidationError as error:
        fault = error.errors()[0]
        flags = [f"--{flag}: " for flag, key, *_ in _OPTIONS if key in fault["loc"]]
        raise InputError("".join(flags) + fault["msg"].removeprefix("Value error, ")) from None
    if not settings.url:
        raise InputError("no broker is given. Add --broker mqtt://host:1883.")
    return settings

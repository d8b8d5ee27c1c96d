"""`pivot-agent add-pivot`."""

import json
import secrets
import socket
from pathlib import Path
from urllib.parse import quote

import click

from edge_agent.cli.options import any_file
from edge_agent.config.link import Address
from edge_agent.errors import InputError
from edge_agent.farm.broker_passwords import DEFAULT_PATH, add_user, reload_mosquitto
from edge_agent.link.topics import level


@click.command("add-pivot")
@click.argument("pivot", metavar="ID")
@click.option("--url", help="The broker as the pivot reaches it. By default mqtts:// and this machine's name.")
@click.option("--passwords", type=any_file, default=DEFAULT_PATH, show_default=True, help="Mosquitto's password file.")
@click.option("--ca-file", metavar="FILE", help="Where the pivot keeps the certificate of the farm's own authority.")
@click.option(
    "--password-file", type=any_file, help="Write the password to this file, and leave it out of the section."
)
@click.option("--replace", is_flag=True, help="Give a new password to a pivot that has one.")
def command(
    pivot: str, url: str | None, passwords: Path, ca_file: str | None, password_file: Path | None, replace: bool
) -> None:
    """Give a pivot a random password at Mosquitto, and print the [mqtt] section for its configuration.

    ID is the pivot's `pivot.id`. The password is shown only this once.
    """
    if not (0 < len(pivot) <= 64 and pivot.isprintable()):
        raise InputError("a pivot's id should be 1 to 64 printable characters")
    try:
        address = Address.parse(url or f"mqtts://{socket.gethostname()}")
    except ValueError as error:
        raise InputError(f"--url: {error}") from None
    if ca_file and not address.tls:
        raise InputError("--ca-file needs a --url that starts with mqtts://")
    name, password = level(pivot), secrets.token_urlsafe(18)  # the ACL matches the name against a topic's level
    if password_file:
        password_file.touch(0o600)  # a file that cannot be written fails before the broker's is changed
    add_user(passwords, name, password, replace=replace)

    if password_file:
        password_file.write_text(password + "\n")
        settings = {"url": str(address), "username": name}
    else:
        settings = {"url": str(address).replace("://", f"://{quote(name, safe='')}:{password}@")}
    click.echo("[mqtt]")
    for key, value in (settings | ({"ca_file": ca_file} if ca_file else {})).items():
        click.echo(f"{key} = {json.dumps(value, ensure_ascii=False)}")  # JSON's strings are TOML's too
    if not (passwords == DEFAULT_PATH and reload_mosquitto()):
        click.echo("Mosquitto takes the password when it reloads: sudo systemctl reload mosquitto", err=True)

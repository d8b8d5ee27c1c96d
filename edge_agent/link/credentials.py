"""Reads the password and the certificates. Each connection does so afresh, so renewing them needs no restart."""

import codecs
import os
import ssl
from pathlib import Path
from typing import NoReturn

from edge_agent.config.link import Address, Mqtt
from edge_agent.errors import InputError

PASSWORD_CREDENTIAL = "mqtt-password"
MAX_PASSWORD_BYTES = 16_000  # room for a token


def login(settings: Mqtt, address: Address) -> tuple[str, str | None] | None:
    """The password comes from its file, else from systemd's credential, else from the URL."""
    if not (username := settings.username or address.username):
        return None
    if settings.password_file:
        return username, _read_password(settings.password_file)
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and (credential := Path(folder, PASSWORD_CREDENTIAL)).exists():
        return username, _read_password(credential) or address.password
    return username, address.password


def tls_context(settings: Mqtt) -> ssl.SSLContext:
    """Verifies the broker's certificate and name, against `ca_file` or else the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: {_cause(error, 'not a certificate in PEM form')}") from None
    if not settings.cert_file:
        return context

    def refuse_passphrase() -> NoReturn:  # OpenSSL would wait for one on the terminal
        key_file = settings.key_file or settings.cert_file
        raise InputError(f"{key_file}: the key has a passphrase. Remove it with `openssl pkey`.")

    try:
        context.load_cert_chain(settings.cert_file, settings.key_file, refuse_passphrase)
    except OSError as error:
        files = " and ".join(str(path) for path in (settings.cert_file, settings.key_file) if path)
        raise InputError(f"{files}: {_cause(error, 'not a certificate and its key in PEM form')}") from None
    return context


def _cause(error: OSError, bad_content: str) -> str | None:
    return bad_content if isinstance(error, ssl.SSLError) else error.strerror


def _read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PASSWORD_BYTES + 1)
    except OSError as error:
        # Not named, in case the password itself was typed in place of the file's name.
        raise InputError(f"the MQTT password file cannot be read: {error.strerror}. Check its path.") from None
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        password = data.decode(encoding).strip("\r\n")
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text. Save the password file as UTF-8.") from None
    if len(data) > MAX_PASSWORD_BYTES or "\n" in password:
        raise InputError(f"{path}: should hold the password alone, on one line")
    return password

"""Who may enter data. Passwords are kept as scrypt hashes, and a login is a random token that can be revoked."""

import hashlib
import secrets
import time
import unicodedata
from contextlib import suppress
from pathlib import Path

from werkzeug.security import check_password_hash, generate_password_hash

from edge_agent.errors import InputError
from edge_agent.farm.page.server.database import opened
from edge_agent.times import DAY_S

MAX_NAME = 64
PASSWORD_LENGTH = (8, 256)
LOGIN_LASTS_S = 180 * DAY_S  # a season


class Users:
    def __init__(self, path: Path) -> None:
        self._path = path

    def names(self) -> list[str]:
        if not self._path.exists():
            return []
        with opened(self._path) as db:
            return [name for (name,) in db.execute("SELECT name FROM users ORDER BY name")]

    def cookie_key(self) -> bytes | None:
        """None while there is no user."""
        if not self._path.exists():
            return None
        with opened(self._path) as db:
            return db.execute("SELECT max(key) FROM secret, users").fetchone()[0]

    def add(self, name: str, password: str) -> None:
        """A user who exists gets the new password, and is signed out everywhere."""
        if not (0 < len(name) <= MAX_NAME and name.isprintable() and name == name.strip()):
            raise InputError(f"a user's name should be 1 to {MAX_NAME} printable characters, with no space at an end")
        if not PASSWORD_LENGTH[0] <= len(password) <= PASSWORD_LENGTH[1]:
            raise InputError("a password should have from {} to {} characters".format(*PASSWORD_LENGTH))
        name, password_hash = _composed(name), generate_password_hash(_composed(password), "scrypt")
        with opened(self._path) as db, db.atomic():
            db.execute("INSERT INTO secret SELECT ? WHERE NOT EXISTS (SELECT * FROM secret)", [secrets.token_bytes()])
            db.execute("INSERT OR REPLACE INTO users VALUES (?, ?)", [name, password_hash])
            db.execute("DELETE FROM logins WHERE user = ?", [name])

    def remove(self, name: str) -> None:
        if self._path.exists():
            with opened(self._path) as db, db.atomic():
                db.execute("DELETE FROM logins WHERE user = ?", [_composed(name)])
                if db.execute("DELETE FROM users WHERE name = ?", [_composed(name)]).rowcount:
                    return
        raise InputError(f"there is no user {name!r}. `pivot-agent user list` names them.")

    def log_in(self, name: str, password: str) -> str | None:
        """A new token, or None. An unknown name takes as long as a wrong password."""
        with opened(self._path) as db:
            user = db.execute("SELECT name, password_hash FROM users WHERE name = ?", [_composed(name)]).fetchone()
            if not user:
                generate_password_hash(password, "scrypt")
                return None
            with suppress(ValueError):  # a damaged hash matches nothing
                if check_password_hash(user[1], _composed(password)):
                    token = secrets.token_urlsafe()
                    with db.atomic():
                        db.execute("DELETE FROM logins WHERE time_s < ?", [time.time() - LOGIN_LASTS_S])
                        db.execute("INSERT INTO logins VALUES (?, ?, ?)", [_digest(token), user[0], time.time()])
                    return token
        return None

    def log_out(self, token: str) -> None:
        with opened(self._path) as db, db.atomic():
            db.execute("DELETE FROM logins WHERE token_hash = ?", [_digest(token)])

    def holder(self, token: str) -> str | None:
        with opened(self._path) as db:
            return db.execute(
                "SELECT max(user) FROM logins WHERE token_hash = ? AND time_s > ?",
                [_digest(token), time.time() - LOGIN_LASTS_S],
            ).fetchone()[0]


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _composed(text: str) -> str:
    """A phone and a terminal may spell the same accented letter differently."""
    return unicodedata.normalize("NFC", text)

"""Inputs that the farm sent, each kept once under its id."""

from typing import Any

from sqlite_utils import Database


class Commands:
    def __init__(self, db: Database) -> None:
        self._db = db

    def updates(self) -> list[Any]:
        return []

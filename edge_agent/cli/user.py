"""`pivot-agent user`."""

import sys
from pathlib import Path

import click

from edge_agent.cli.options import db_option
from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.server.database import page_db_path
from edge_agent.farm.page.server.users import Users


@click.command("user")
@click.argument("action", type=click.Choice(["add", "remove", "list"]))
@click.argument("name", required=False)
@db_option
def command(action: str, name: str | None, db_path: Path) -> None:
    """Add, remove or list those who may enter data on the page that `serve` shows from this database.

    `add` asks for the password, or reads one line if stdin is not a terminal. For a user who exists, it changes the
    password and signs out that user's phones. A running `serve` sees each change at once. The users of farm.db are
    kept beside it, in farm-page.db.
    """
    if (name is None) != (action == "list"):
        raise click.UsageError("`add` and `remove` take a name, and `list` takes none")
    if db_path.exists():
        with Archive.open(db_path):
            pass  # it refuses any other file
    elif db_path.parent.is_dir():
        click.echo(f"{db_path} does not exist yet. Its users are kept for when it does.", err=True)
    else:
        raise InputError(f"{db_path.parent}: there is no such folder. Check --db.")
    users = Users(page_db_path(db_path))
    if name is None:
        for each in users.names():
            click.echo(each)
    elif action == "remove":
        users.remove(name)
    else:
        users.add(name, _password())
        click.echo(f"{name} can now sign in.", err=True)


def _password() -> str:
    if sys.stdin.isatty():
        return click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    try:
        return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError("the password should be UTF-8 text") from None

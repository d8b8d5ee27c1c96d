"""The `pivot-agent` command. Each subcommand is the `command` in the module of its name, imported only when used."""

import importlib
import io
import logging
import os
import sys

import click

from edge_agent.errors import AgentError

COMMANDS = {
    "On the pivot": {
        "init": "Write a commented configuration.",
        "doctor": "Check the installation, and say how to mend it.",
        "run": "Run the service on live serial ports.",
        "status": "Show what the agent has stored and sent.",
        "sync": "Send what is in the outbox.",
        "calibrate": "Fit the radiometers to probe readings.",
        "backup": "Copy the database, beside the running service.",
        "restore": "Put a backup in the database's place.",
        "masks": "Precompute the parameter selection masks.",
        "rebuild": "Work the stored readings through changed settings.",
    },
    "On the farm": {
        "collect": "Store every pivot's messages.",
        "send": "Send weather, irrigation, probes or other inputs to a pivot.",
        "notify": "Send alerts on by e-mail, text or push, or send a test.",
        "report": "Write the page as one HTML file.",
        "serve": "Show the page live.",
        "user": "Add, list or remove those who may enter data on the page.",
        "add-pivot": "Give a pivot a password at Mosquitto, and print its [mqtt] section.",
        "water": "Report the season's water: applied, rained, used and drained.",
        "export": "Write the plan, a map or the water applied as CSV or a GIS file.",
        "read": "Print any input file as the agent reads it.",
        "weather": "Print a weather file as the agent reads it.",
    },
    "On the bench": {
        "demo": "Simulate a pivot and run the whole job on it.",
        "replay": "Run the pipeline on a log.",
        "sample": "Add estimates to a CSV of points.",
        "validate": "Cross-validate the estimates on a log.",
        "decode": "Print a log's fixes and readings as JSON lines.",
        "record": "Capture the serial ports, with timing.",
        "play": "Feed a log to serial ports, with faults if wanted.",
    },
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for group in COMMANDS.values() for name in group]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, group in COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl(list(group.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="pivot-agent", prog_name="pivot-agent")
def _cli() -> None:
    """Whole-field, root-zone soil moisture from the radiometers on a centre pivot."""


def _use_utf8() -> None:
    """In an ASCII locale Python can neither print a name such as Müller nor open a file that has it."""
    if sys.getfilesystemencoding() == "ascii":
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def main() -> None:
    _use_utf8()
    # The matrices are small: more threads only burn the board's other cores. This must precede NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(level=logging.INFO, format="%(levelname)s: %(message)s")
    try:
        _cli(prog_name="pivot-agent")
    except (AgentError, OSError) as error:
        click.echo(f"pivot-agent: {error}", err=True)
        sys.exit(error.exit_code if isinstance(error, AgentError) else 1)

"""`pivot-agent serve`."""

import ipaddress
import logging
import signal
from contextlib import suppress
from pathlib import Path

import click
from cheroot import wsgi

from edge_agent.cli.archive_options import default_zone, optional_config_option, units_option
from edge_agent.cli.options import db_option
from edge_agent.errors import AgentError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.document import Options
from edge_agent.farm.page.server import create_app

log = logging.getLogger(__name__)


@click.command("serve")
@db_option
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8080, show_default=True, help="0 takes any free port.")
@click.option("--pivot", help="Show this pivot alone.")
@units_option
@optional_config_option
def command(db_path: Path, host: str, port: int, pivot: str | None, units: str, config_path: Path | None) -> None:
    """Show the page live, from an agent's or a collector's database.

    It only reads, and can run beside the agent or the collector. Its address is printed.
    """
    options = Options(pivot, units, default_zone(config_path))
    with Archive.open(db_path) as archive:
        if pivot is not None:
            archive.choose(pivot)
    server = wsgi.Server((host, port), None, timeout=30, request_queue_size=64, shutdown_timeout=2)
    try:
        server.prepare()
    except (OSError, ValueError) as error:  # ValueError: a host name that cannot be encoded
        raise AgentError(f"cannot listen on {host} port {port}: {error}. Choose another --host or --port.") from None
    address, port = server.bind_addr
    url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
    on_loopback = ipaddress.ip_address(address).is_loopback
    if not on_loopback:
        log.warning("the page has no password: anyone who can reach %s can see the field and where it is", url)
    server.wsgi_app = create_app(db_path, options, on_loopback)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        click.echo(url)
        server.serve()
    server.stop()

"""`pivot-agent serve`."""

import logging
import signal
from contextlib import suppress
from datetime import UTC
from pathlib import Path

import click
from werkzeug.middleware.proxy_fix import ProxyFix

from edge_agent.cli.archive_options import optional_config_option, units_option
from edge_agent.cli.broker_options import broker_options, broker_settings
from edge_agent.cli.options import db_option, existing_file
from edge_agent.config import load_config
from edge_agent.errors import AgentError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.layout import Options
from edge_agent.farm.page.server.app import create_app
from edge_agent.farm.page.server.courier import Courier
from edge_agent.farm.page.server.listener import Listener
from edge_agent.farm.page.server.site import Site

log = logging.getLogger(__name__)


@click.command("serve")
@db_option
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on; 0.0.0.0 for all.")
@click.option("--port", type=click.IntRange(0, 65535), default=8080, show_default=True, help="0 takes any free port.")
@click.option("--pivot", help="Show this pivot alone.")
@units_option
@optional_config_option
@click.option("--private", is_flag=True, help="Ask for a login to read the page too, and not only to enter data.")
@click.option("--tls-cert", type=existing_file, help="Serve HTTPS with this PEM certificate.")
@click.option("--tls-key", type=existing_file, help="That certificate's key, unless it is in the same file.")
@click.option("--behind-proxy", is_flag=True, help="Believe the X-Forwarded-For and -Proto of one reverse proxy.")
@broker_options
def command(
    db_path: Path,
    host: str,
    port: int,
    pivot: str | None,
    units: str,
    config_path: Path | None,
    private: bool,
    tls_cert: Path | None,
    tls_key: Path | None,
    behind_proxy: bool,
    **broker: str | None,
) -> None:
    """Show the page live, from an agent's or a collector's database, and print its address.

    It can run beside the agent or the collector. It only reads, until `pivot-agent user add` has made a user, who can
    then enter rain, passes and more. On the pivot, entries go straight into the database. On the farm's server they
    go through --broker.
    """
    if tls_key and not tls_cert:
        raise click.UsageError("--tls-key needs --tls-cert")
    config = load_config(config_path) if config_path else None
    with Archive.open(db_path) as archive:
        if pivot is not None:
            archive.choose(pivot)
    to_broker = broker_settings(broker) if archive.is_collector and broker["url"] else None
    courier = Courier(db_path, to_broker) if to_broker or not archive.is_collector else None
    site = Site(
        db_path, Options(pivot, units, config.pivot.zone if config else UTC, live=True), config, courier, private
    )

    listener = Listener(host, port, tls_cert, tls_key)
    app = create_app(site, local_names_only=listener.on_loopback and not behind_proxy and not tls_cert)
    listener.wsgi_app = ProxyFix(app) if behind_proxy else app
    _warn(site, listener, behind_proxy)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        if courier:
            courier.start()
        click.echo(listener.url)
        listener.serve()
    listener.stop()


def _warn(site: Site, listener: Listener, behind_proxy: bool) -> None:
    has_users = False
    with suppress(AgentError):  # the first request logs why
        has_users = bool(site.users.names())
    if has_users and not site.courier:
        log.warning("entries cannot reach the pivots, so the page is read-only. Add --broker.")
    if listener.on_loopback:
        return
    if not site.private:
        log.warning("the page has no password: anyone who can reach %s can see the field and where it is", listener.url)
    if behind_proxy:
        log.warning("whoever reaches this port can pass for the proxy. Listen on 127.0.0.1, or firewall the port.")
    elif has_users and not listener.ssl_adapter:
        log.warning("passwords cross the network unencrypted. Add --tls-cert, or use a proxy that has TLS.")

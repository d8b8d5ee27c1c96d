"""Garbles every 512-byte sector of a small database in turn, with random bytes, zeros and ones.

After each, the agent must start, carry on through more of its log, and end with a whole database and no garbled
message. What it then has to send is compared with an undamaged run's.
"""

import logging
import tempfile
from functools import partial

import click

from harness.parts.wear import FILLS, WornAgent, garble, sectors


def sweep(worn, step):
    outcomes, failures = [], 0
    for sector in sectors(worn.db)[::step]:
        for fill in FILLS:
            try:
                outcomes.append(worn.trial(partial(garble, sector=sector, fill=fill)))
            except Exception as error:
                failures += 1
                click.echo(f"sector {sector}, {fill}: {error!r}")
    noticed = [outcome for outcome in outcomes if outcome.noticed]
    salvaged = sum(outcome.salvaged for outcome in noticed)
    click.echo(f"  carried on after {len(outcomes)} of {len(outcomes) + failures} trials")
    click.echo(f"  {len(outcomes) - len(noticed)} hit no data, {len(noticed) - salvaged} only rows, {salvaged} pages")
    click.echo(f"  a message was lost in {sum(bool(outcome.messages_lost) for outcome in noticed)}")
    click.echo(
        f"  a message differed in {sum(bool(outcome.messages_changed) for outcome in noticed)}, "
        f"by at most {max(outcome.vwc_error for outcome in outcomes):.4f} m³/m³ in the top 20 cm"
    )
    return failures


@click.command(help=__doc__)
@click.option("--step", default=1, show_default=True, help="Take every Nth sector.")
def main(step):
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        click.echo("The agent's database:")
        failures = sweep(WornAgent(scratch), step)
    if failures:
        raise click.ClickException(f"{failures} trials failed")


if __name__ == "__main__":
    main()

"""The parser's CPU time on a log, beside that of an earlier commit, which must give the same events."""

import importlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

from harness.data import ROOT, reference_data


def bridge_in(folder):
    """That folder's `firmware_bridge`, whichever has been imported before."""
    for name in [name for name in sys.modules if name.startswith("firmware_bridge")]:
        del sys.modules[name]
    sys.path.insert(0, str(folder))
    return importlib.import_module("firmware_bridge")


@click.command(help=__doc__)
@click.argument("commit")
@click.argument("log", default=lambda: reference_data("season", "serial.log.gz"), type=click.Path(path_type=Path))
def main(commit, log):
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", commit, "firmware_bridge"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        packages = {commit: bridge_in(scratch), "now": bridge_in(ROOT)}
    bridges = {name: package.Bridge(package.TrustedClock()) for name, package in packages.items()}
    cpu_s = dict.fromkeys(bridges, 0.0)
    for chunk in packages["now"].read_log(log):  # in turns, so that the machine's load weighs on both alike
        events = set()
        for name, bridge in bridges.items():
            started_s = time.process_time()
            found = bridge.feed(chunk)
            cpu_s[name] += time.process_time() - started_s
            events.add(repr(found))
        if len(events) > 1:
            raise click.ClickException("the events differ")
    ratio = cpu_s[commit] / cpu_s["now"]
    click.echo(f"the same events in {cpu_s['now']:.1f} s, against {cpu_s[commit]:.1f} s: {ratio:.2f} times as fast")


if __name__ == "__main__":
    main()

"""Garbles every sector of a small collector's database in turn, with random bytes, zeros and ones.

After each, the collector must start, ask a real pivot through Mosquitto for what it lost, and end with every message.

    python -m benchmarks.worn_collector
"""

import logging
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness.parts.wear import FILLS, garble, sectors
from harness.parts.worn_farm import WornFarm


def main() -> None:
    logging.disable()
    outcomes, failures = [], []
    with tempfile.TemporaryDirectory() as folder, WornFarm(Path(folder)) as farm:
        for sector in sectors(farm.db):
            for fill in FILLS:
                try:
                    outcomes.append(farm.trial(partial(garble, sector=sector, fill=fill)))
                except Exception as error:
                    failures.append(error)
                    print(f"sector {sector}, {fill}: {error!r}", flush=True)
    print(f"trials: {len(outcomes) + len(failures)}")
    print(f"ended with every message, byte for byte: {len(outcomes)}")
    print(f"damage reported: {sum(each.reported for each in outcomes)}")
    print(f"file salvaged: {sum(each.salvaged for each in outcomes)}")
    print(f"most messages sent again: {max(each.sent_again for each in outcomes)} of {len(farm.expected)}")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()

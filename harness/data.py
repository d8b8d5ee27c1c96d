"""Where the reference data is. It is not part of the project, so a variable names its folder."""

import os
from pathlib import Path

VARIABLE = "PIVOT_AGENT_DATA"
ROOT = Path(__file__).resolve().parents[1]
ABSENT = f"set {VARIABLE} to the folder of reference data, which docs/engineer/bench.md describes"


def reference_data(*parts):
    """A path in that folder. Without it, a benchmark stops here."""
    if not os.environ.get(VARIABLE):
        raise SystemExit(ABSENT)
    return Path(os.environ[VARIABLE], *parts).resolve()

"""What a child process cost."""

import os
import subprocess
from typing import NamedTuple


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def cost_of(*command, cache):
    """Runs a command on one thread, with `cache` for its masks."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "XDG_CACHE_HOME": str(cache)}
    process = subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)

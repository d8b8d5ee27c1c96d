"""500 simulated pivots each flush a day's backlog at once, through an untuned Mosquitto, into `pivot-agent collect`.

Each pivot has a real store and a real connection; only its payloads are filler, of the real size. It is run twice: with
the collector listening, and with the collector started only after the broker has acknowledged everything.

    python -m benchmarks.fleet [PIVOTS]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from harness.parts.broker import Broker
from harness.parts.command import started
from harness.parts.fleet import MAP_EVERY, Board, query, run_until

WINDOWS = 144
PER_PIVOT = WINDOWS + WINDOWS // MAP_EVERY
GIVE_UP_S = 900


def flush_a_day(folder: Path, pivots: int, collector_is_late: bool) -> dict[str, object]:
    farm_db = folder / "farm.db"
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(folder))
        boards = [stack.enter_context(Board(folder / str(n), f"p{n}", url=broker.url)) for n in range(pivots)]
        for board in boards:
            board.add_windows(WINDOWS, maps=True)
            board.start()

        def all_sent() -> bool:
            return not any(board.store.outbox.count() for board in boards)

        def all_stored() -> bool:
            return query(farm_db, "SELECT coalesce(max(id), 0) FROM messages")[0][0] >= pivots * PER_PIVOT

        if collector_is_late:
            run_until(all_sent, *boards, timeout_s=GIVE_UP_S)
        command = ("collect", "--broker", broker.url, "--db", farm_db)
        collector = stack.enter_context(started(*command, stderr=subprocess.PIPE))
        collector.stderr.readline()  # it has subscribed
        start_s = time.monotonic()
        run_until(lambda: all_stored() and all_sent(), *boards, timeout_s=GIVE_UP_S)
        elapsed_s = time.monotonic() - start_s
        peak_kb = int(Path(f"/proc/{collector.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        collector.terminate()
        usage = os.wait4(collector.pid, 0)[2]

        every_message = "SELECT pivot, stream, kind, seq, payload FROM messages WHERE pivot = ? ORDER BY kind, seq"
        differing = sum(
            query(b.db_path, every_message, b.pivot) != query(farm_db, every_message, b.pivot) for b in boards
        )
        return {
            "messages made": pivots * PER_PIVOT,
            "messages stored": query(farm_db, "SELECT count(*) FROM messages")[0][0],
            "pivots whose messages differ at the farm": differing,
            "messages sent again": sum(board.uplink.delivered for board in boards) - pivots * PER_PIVOT,
            "broker overflowed": "being dropped" in broker.log,
            "seconds until complete": round(elapsed_s),
            "collector CPU, ms a message": round(1000 * (usage.ru_utime + usage.ru_stime) / pivots / PER_PIVOT, 2),
            "collector peak, MB": peak_kb // 1000,
        }


def main() -> None:
    pivots = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # eight for each pivot
    sys.setswitchinterval(1)  # or hundreds of network threads spend the CPU on asking for the GIL
    lost = False
    for name, is_late in (("The collector is listening", False), ("The collector starts afterwards", True)):
        with tempfile.TemporaryDirectory() as folder:
            figures = flush_a_day(Path(folder), pivots, is_late)
        print(name, *(f"  {label}: {value}" for label, value in figures.items()), sep="\n", flush=True)
        lost |= bool(figures["pivots whose messages differ at the farm"])
    sys.exit(lost)


if __name__ == "__main__":
    main()

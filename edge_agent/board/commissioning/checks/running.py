"""The ports and sensors as a running agent last reported them. It holds the ports, so nobody else can listen."""

from collections.abc import Iterator
from pathlib import Path

from edge_agent.board.commissioning.checks.finding import Finding, fault, ok, warning
from edge_agent.board.commissioning.checks.sensors import check_water
from edge_agent.board.status import stored_status
from edge_agent.config import Config
from edge_agent.store import Store
from edge_agent.times import WINDOW_S, iso

_LISTEN = "To listen to the ports now, stop the service and run doctor again."


def check_running(config: Config, db_path: Path) -> Iterator[Finding]:
    with Store.open_readonly(db_path) as store:
        status, end_s = stored_status(config, store), store.progress.end_s
        window = next(store.journal.windows(end_s - WINDOW_S), None) if end_s else None
    yield ok("service", f"running, so what follows is its own report. {_LISTEN}")
    yield from (fault("service", problem) for problem in status["problems"])
    yield from (ok("port", f"{name} is open") for name, port in status["ports"].items() if port["state"] == "open")
    if (link := status.get("link")) and link["state"] == "refused":  # only it knows which of its topics are denied
        yield fault("broker", link["detail"])
    if not window:
        yield warning("service", "No window has closed yet. Look again 10 minutes after the first fix.")
        return
    if window.pipe and (fixes := window.health["gps"]["fixes"]):
        bearing = f"the pipe at a bearing of {window.pipe.bearing_deg:.0f}°"
        yield ok("fix", f"{fixes} fixes in the window to {iso(window.end_s)}, with {bearing}")
    for radiometer in config.radiometer:
        if samples := [sample for sample in window.samples if sample.radiometer == radiometer.id]:
            frames = sum(sample.frames for sample in samples)
            yield check_water(config, radiometer, [sample.t_sys_k for sample in samples], frames)
        else:
            yield warning(
                "frames",
                f"{radiometer.id} gave no reading in the last window. Look again while the pivot moves.",
            )

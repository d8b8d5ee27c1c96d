"""Judges what the ports delivered: the line itself, the GPS's fix, and each radiometer's frames."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from edge_agent.board.commissioning.checks.finding import Finding, fault, ok, warning
from edge_agent.board.commissioning.checks.listen import Heard, gps_ports
from edge_agent.board.serial_setup import port_bauds
from edge_agent.config import Config
from edge_agent.config.machine import Pivot
from edge_agent.config.sensors import Radiometer
from edge_agent.geometry import Plane
from edge_agent.inputs.season import configured_line
from edge_agent.season.windows.radiometer import T_SYS_RANGE_K
from edge_agent.season.windows.receivers import MIN_RADIUS_M
from edge_agent.times import iso
from firmware_bridge import Fix

PLAUSIBLE_VWC = (0.02, 0.6)
_RIM_SLACK_M = 20
_ARC_SLACK_DEG = 10
_NOISY_SHARE = 0.2
_PORT_NAMES = ("pivot/*", "serial/by-id/*", "ttyUSB*", "ttyACM*")


def check_sensors(config: Config, heard: Heard) -> Iterator[Finding]:
    """A device on a port that has a fault of its own is not blamed as well."""
    ports = {name: _port(name, baud, heard) for name, baud in port_bauds(config).items()}
    yield from ports.values()
    working = {name for name, finding in ports.items() if finding.level != "fault"}
    if not working:
        return
    for port in gps_ports(config) or list(heard.fixes) or sorted(working)[:1]:
        if port in working:
            yield _fix(config, port, heard)
    for radiometer in config.radiometer:
        if (radiometer.port or config.gps.port) in {*working, None} or heard.frames(radiometer.id):
            yield _frames(config, radiometer, heard)
    known = {radiometer.id for radiometer in config.radiometer}
    for id_ in sorted({*heard.t_sys_k, *heard.rejected} - known):
        yield warning(
            "frames",
            f"{id_!r} sent {heard.frames(id_)} frames, but is not configured, so they are ignored. "
            "Add a [[radiometer]] with that id, or correct the id of one that is silent.",
        )
    if config.flow.port in working and not heard.flows:
        yield warning("frames", "No pressure or flow frame came. Check the meter's power, and flow.port.")


def check_water(config: Config, radiometer: Radiometer, t_sys_k: Sequence[float], frames: int) -> Finding:
    typical_k = median(t_sys_k)
    line = configured_line(config, radiometer.id)
    vwc = line.b - line.a * typical_k
    seen = f"{radiometer.id} sent {frames} frames, of about {typical_k:.0f} K"
    if not T_SYS_RANGE_K[0] <= typical_k <= T_SYS_RANGE_K[1]:
        return fault("frames", f"{seen}, which no ground gives. Point it at the soil, and check its reference load.")
    seen += f", a water content of {vwc:.2f}"
    if not PLAUSIBLE_VWC[0] <= vwc <= PLAUSIBLE_VWC[1]:
        return fault("frames", f"{seen}, which no soil holds. Check that it sees soil, then calibration.a and b.")
    return ok("frames", seen)


def _port(name: str, baud: int, heard: Heard) -> Finding:
    state = heard.ports[name]
    if state["state"] != "open":
        others = _ports_present() if state["state"] == "absent" and name.startswith("/") else ""
        return fault("port", f"{name} is {state['state']}: {state['detail']}{others}")
    if not heard.received_bytes[name]:
        return fault(
            "port",
            f"{name} opens, but nothing came in {heard.seconds:.0f} s. Check the device's power, and that its transmit "
            "wire goes to the adapter's receive. For a device that seldom speaks, raise --seconds.",
        )
    skipped = heard.skipped[name]
    causes = ", ".join(f"{count} {cause}" for cause, count in skipped.most_common())
    understood = max(heard.sentences[name], heard.readings[name])  # a delimited line is a reading but no sentence
    if not understood:
        return fault(
            "port",
            f"{name} sends bytes that make no sense at {baud} baud. Set baud to the device's speed, often 4800, 9600 "
            "or 38400. Switch a receiver from binary to NMEA, or describe a radiometer's lines in [radiometer.line].",
        )
    if skipped.total() > max(2, _NOISY_SHARE * understood):
        return warning("port", f"{name} is noisy (skipped: {causes}). Check the cable's shield, earth and connectors.")
    return ok("port", f"{name} delivers {heard.received_bytes[name] / heard.seconds:.0f} bytes a second")


def _ports_present() -> str:
    names = next(filter(None, (sorted(Path("/dev").glob(pattern)) for pattern in _PORT_NAMES)), [])
    return f" Plugged in now: {', '.join(map(str, names))}" if names else ""


def _fix(config: Config, port: str, heard: Heard) -> Finding:
    if fixes := heard.fixes.get(port):
        return _position(config.pivot, port, fixes)
    if elsewhere := next((name for name in heard.fixes if name not in gps_ports(config)), ""):
        return fault("fix", f"Fixes come on {elsewhere}, not on {port}. Swap the ports in the configuration.")
    return fault(
        "fix",
        f"No fix came on {port} in {heard.seconds:.0f} s. Give the antenna a clear view of the sky, wait some minutes "
        "after a cold start, and have the receiver send RMC.",
    )


def _position(pivot: Pivot, port: str, fixes: list[Fix]) -> Finding:
    lat_deg, lon_deg = median(fix.lat_deg for fix in fixes), median(fix.lon_deg for fix in fixes)
    radius_m, bearing_deg = pivot.plane.polar(lat_deg, lon_deg)
    if radius_m > pivot.radius_m + _RIM_SLACK_M:
        distance = f"{radius_m:.0f} m" if radius_m < 100_000 else "over 100 km"
        return fault(
            "fix",
            f"The GPS is at {lat_deg:.6f}, {lon_deg:.6f}, {distance} from the pivot point, so not on this pivot. "
            f"{_mend_position(pivot, lat_deg, lon_deg)}",
        )
    where = f"{radius_m:.0f} m from the pivot point, at a bearing of {bearing_deg:.0f}°"
    if radius_m < MIN_RADIUS_M:
        return fault("fix", f"The GPS is {where}, too near to tell the pipe's bearing. Mount it on an outer tower.")
    if (bearing_deg - pivot.start_deg + _ARC_SLACK_DEG) % 360 > pivot.span_deg + 2 * _ARC_SLACK_DEG:
        return fault("fix", f"The GPS is {where}, outside the field. pivot.arc_deg runs clockwise: check its order.")
    if (time_s := fixes[-1].time_s) is None:
        return fault("fix", f"The GPS on {port} gives no date, which windows need. Have it send RMC or ZDA.")
    return ok("fix", f"{where}, at {iso(int(time_s))}")


def _mend_position(pivot: Pivot, lat_deg: float, lon_deg: float) -> str:
    slips = {
        "pivot.longitude has the wrong sign: west is negative.": (pivot.latitude, -pivot.longitude),
        "pivot.latitude has the wrong sign: south is negative.": (-pivot.latitude, pivot.longitude),
        "pivot.latitude and longitude are swapped.": (pivot.longitude, pivot.latitude),
    }
    for mend, centre in slips.items():
        if Plane(*centre).polar(lat_deg, lon_deg)[0] <= pivot.radius_m + _RIM_SLACK_M:
            return mend
    return "Correct pivot.latitude, longitude and radius_m; `pivot-agent init --from-log` finds the pivot point."


def _frames(config: Config, radiometer: Radiometer, heard: Heard) -> Finding:
    frames, rejected = heard.frames(radiometer.id), heard.rejected.get(radiometer.id, Counter())
    if not frames:
        return fault(
            "frames",
            f"{radiometer.id} sent nothing in {heard.seconds:.0f} s. Check its power, cable and id. If it sleeps "
            "while the pivot stands, start the pivot; if it seldom speaks, raise --seconds.",
        )
    if rejected.total() > frames / 2:
        mend = (
            "Look for a transmitter nearby, such as the modem's antenna."
            if rejected.most_common(1)[0][0] == "interference"
            else "Their values are impossible: check its reference load, and the order of the fields."
        )
        return fault("frames", f"{rejected.total()} of {radiometer.id}'s {frames} frames were rejected. {mend}")
    return check_water(config, radiometer, heard.t_sys_k[radiometer.id], frames)

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from edge_agent.bench.analysis.calibration import Calibration, FittedLine, fit_calibration
from edge_agent.bench.analysis.pairs import pair_probes
from edge_agent.board.pipeline.updates import stored_updates
from edge_agent.cli.options import config_option, db_option, existing_file
from edge_agent.config import Config, load_config
from edge_agent.errors import InputError
from edge_agent.inputs.watcher import InputFiles
from edge_agent.store import Store
from edge_agent.times import iso

log = logging.getLogger(__name__)


@click.command("calibrate")
@config_option
@db_option
@click.option("--probes", "probes_path", type=existing_file, help="Use this file in place of calibration.probes.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(config_path: Path, db_path: Path, probes_path: Path | None, as_json: bool) -> None:
    """Fit the season's a and each run's b to probe readings and the stored T_sys.

    It changes nothing, and works beside a running agent. It exits 2 if the probes cannot support a fit.

    --json gives `a`, `a_sd`, `b`, `b_sd` and `probes` for the season, and under `radiometers` for those that differ.
    It also has `runs`, `scatter`, `held_out_rmse`, and `pairs` with their residuals. A line's `b_sd` is its error at
    the probes' mean T_sys, and a run's is that of its shift.
    """
    config = load_config(config_path)
    if not config.radiometer:
        raise InputError(f"{config_path}: there is no [[radiometer]] to calibrate.")
    if probes_path:
        config = config.changed("calibration", probes=probes_path)
    with Store.open_readonly(db_path) as store:
        inputs = InputFiles(config).inputs(stored_updates(store))
        pairs, left_out = pair_probes(config, inputs, store.journal)
    if not (pairs or left_out):
        raise InputError(
            f"{config_path}: no probe readings from the season in {db_path}. Set calibration.probes, or give --probes."
        )
    for cause, count in left_out.items():
        log.info("probe readings left out, %s: %d", cause, count)
    try:
        fit = fit_calibration(pairs)
    except InputError as error:
        raise InputError(f"no fit: {error}") from None
    click.echo(json.dumps(_as_object(fit)) if as_json else "\n".join(_as_text(fit, config)))


def _as_text(fit: Calibration, config: Config) -> Iterator[str]:
    yield "VWC = -a·T_sys + b, with standard errors. That of b is the line's at the probes' mean T_sys."
    yield f"\n{'radiometer':<12}{'probes':>6}  {'a':<20}b"
    for name, line in {"all": fit.line, **fit.own_lines}.items():
        yield f"{name:<12}{line.pairs:>6}  {line.a.value:.6f} ± {line.a.sd:.6f} {line.b:.4f} ± {line.level_sd:.4f}"
    if len(config.radiometer) > 1 and not fit.own_lines:
        yield "The probes do not show that the radiometers differ, so they share this line."
    yield f"\n{'run':<5}{'first probe':<22}{'probes':>6}  {'b':<8}from the season's"
    for number, (time_s, pairs, shift) in fit.runs.items():
        b = fit.line.b + shift.value
        yield f"{number:<5}{iso(round(time_s)):<22}{pairs:>6}  {b:<8.4f}{shift.value:+.4f} ± {shift.sd:.4f}"
    yield (
        f"\nScatter about the fit: {fit.scatter_vwc:.3f} m³/m³. "
        f"RMSE of each probe, predicted from the others: {fit.held_out_rmse_vwc:.3f}."
    )
    for pair in fit.bad:
        yield f"Dropped as bad: {pair.vwc:.3f} at {iso(pair.time_s)}, where {pair.radiometer} saw {pair.t_sys_k:.1f} K."
    yield "\nTo use it, put these lines in the configuration. The agent follows each run's b by itself."
    yield f"\n[calibration]\n{_keys(fit.line)}"
    for mount in config.radiometer:
        if mount.id in fit.own_lines:
            yield f"\n# under [[radiometer]] {mount.id}\n{_keys(fit.own_lines[mount.id])}"
        elif mount.a or mount.b:
            yield f"\n# under [[radiometer]] {mount.id}, remove a and b"


def _keys(line: FittedLine) -> str:
    return f"a = {line.a.value:.6f}\nb = {line.b:.4f}"


def _as_object(fit: Calibration) -> dict[str, Any]:
    def described(line: FittedLine) -> dict[str, float]:
        return {"a": line.a.value, "a_sd": line.a.sd, "b": line.b, "b_sd": line.level_sd, "probes": line.pairs}

    return described(fit.line) | {
        "radiometers": {id_: described(line) for id_, line in fit.own_lines.items()},
        "runs": [
            {"run": number, "time": iso(time_s), "probes": pairs, "b": fit.line.b + shift.value, "b_sd": shift.sd}
            for number, (time_s, pairs, shift) in fit.runs.items()
        ],
        "scatter": fit.scatter_vwc,
        "held_out_rmse": fit.held_out_rmse_vwc,
        "pairs": [
            {"time": iso(pair.time_s), "radiometer": pair.radiometer, "run": pair.run, "t_sys_k": pair.t_sys_k}
            | {"vwc": pair.vwc, "residual": fit.residuals.get(pair), "bad": pair in fit.bad}
            for pair in sorted([*fit.residuals, *fit.bad])
        ],
    }

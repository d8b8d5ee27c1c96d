import json
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import click

from edge_agent.bench.analysis.validation import CASES, HELD_SHARE, TESTS, Plan, Score, cross_validate, plan
from edge_agent.board.logs import windows_of
from edge_agent.cli.options import config_option, log_argument, progress_bar
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.inputs.watcher import InputFiles


@click.command("validate")
@log_argument
@config_option
@click.option(
    "--day", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="The local day to hold out; by default a late one."
)
@click.option("--radiometer", metavar="ID", help="The radiometer to hold out; by default the middle one.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(log_path: Path, config_path: Path, day: datetime | None, radiometer: str | None, as_json: bool) -> None:
    """Cross-validate the estimates on a LOG. It needs no truth and no database.

    It holds out 20% of the readings, a whole day, and a whole radiometer, and scores what is said of them by the
    filter on a uniform soil, on the survey's soil, and by the full method. It takes as long as 3 to 5 replays.

    --json gives `day`, `radiometer`, and `scores` by test (`random`, `day`, `radiometer`) and then by case (`uniform`,
    `survey`, `full`), each with `readings`, `rmse` and `nrmse`.
    """
    config = load_config(config_path)
    if not config.radiometer:
        raise InputError(f"{config_path}: there is no [[radiometer]] to hold out.")
    inputs = InputFiles(config).inputs()
    try:
        held = plan(config, windows_of(log_path, config), day.date() if day else None, radiometer)
    except InputError as error:
        raise InputError(f"{log_path}: {str(error).removeprefix(f'{log_path}: ')}") from None
    with progress_bar("Validating", held.windows, "window") as bar:
        scores = cross_validate(config, inputs, windows_of(log_path, config), held, bar.update)
    if as_json:
        tests = {
            test: {case: {"readings": n, "rmse": rmse, "nrmse": nrmse} for case, (n, rmse, nrmse) in by_case.items()}
            for test, by_case in scores.items()
        }
        click.echo(json.dumps({"day": held.day.isoformat(), "radiometer": held.radiometer, "scores": tests}))
    else:
        click.echo("\n".join(_table(scores, held, has_survey=bool(config.soil.survey))))


def _table(scores: dict[str, dict[str, Score]], held: Plan, has_survey: bool) -> Iterator[str]:
    labels = (f"{HELD_SHARE:.0%} of readings", f"the day {held.day}", f"radiometer {held.radiometer or ''}")
    yield "NRMSE of the held-out readings, with the RMSE in m³/m³ in brackets. Both include the radiometers' own noise."
    yield f"\n{'held out':<22}{'readings':>9}{'uniform soil':>18}{'survey soil':>18}{'full method':>18}"
    for test, label in zip(TESTS, labels, strict=True):
        if by_case := scores.get(test):
            cells = (f"{s.nrmse:.3f} ({s.rmse_vwc:.4f})" if (s := by_case.get(case)) else "-" for case in CASES)
            yield f"{label:<22}{by_case['full'].readings:>9}" + "".join(f"{cell:>18}" for cell in cells)
        elif test == "radiometer" and not held.radiometer:
            yield f"{label:<22}not run: the log has only one"
        else:
            yield f"{label:<22}too few readings in range to score"
    if not has_survey:
        yield "\nThere is no survey soil to score, since soil.survey is not set."

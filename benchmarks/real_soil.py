"""Root-zone water on measured seasons, beside pyfao56. It needs the `benchmark` extra and the reference data.

The agent runs three ways: blind, with readings of the top layer, and with one probe profile as well. pyfao56 starts at
field capacity and has no sensor. Its "one profile" is its own curve, shifted to pass through that profile.
`harness/seasons/measured.py` says how a plot is staged. Each argument is a variant, as in `benchmarks.accuracy`.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from datetime import timedelta

import click
import numpy as np

from edge_agent.times import HOUR_S, WINDOW_S
from harness.data import reference_data
from harness.seasons.measured import Plot, water_mm

MODES = {"blind": {"blind": True}, "top": {}, "profile": {"profile": True}}


def run_pyfao56(plot):
    """The root zone's water at the start of each measuring day, and the season's books, in mm."""
    import pyfao56

    site, key = plot.site, "%Y-%j"
    parameters = pyfao56.Parameters(
        **{f"Kcb{stage}": site["kcb"][stage] for stage in ("ini", "mid", "end")},
        **dict(zip(("Lini", "Ldev", "Lmid", "Lend"), site["stage_days"].values(), strict=True)),
        hmax=site["crop_height_max_m"],
        Zrini=site["root_depth_m"]["initial"],
        Zrmax=site["root_depth_m"]["max"],
        pbase=site["depletion_fraction"],
    )
    weather, irrigation, soil = pyfao56.Weather(), pyfao56.Irrigation(), pyfao56.SoilProfile()
    weather.wndht = 2.0
    for day, row in plot.weather.items():
        given = {"Rain": row["rain_mm"], "ETref": row["et0_mm"], "MorP": "M"}
        weather.wdata.loc[day.strftime(key)] = [given.get(name, np.nan) for name in weather.cnames]
    for day, depth_mm in plot.irrigation_mm.items():
        irrigation.addevent(day.year, day.timetuple().tm_yday, depth_mm, 1.0)
    for layer in plot.soil_layers:
        soil.sdata.loc[layer["bottom_cm"]] = [layer["field_capacity"], layer["wilting_point"], layer["field_capacity"]]
    model = pyfao56.Model(
        plot.days[0].strftime(key), plot.days[-1].strftime(key), parameters, weather, irrigation, sol=soil
    )
    model.run()
    full = [(layer["top_cm"], layer["bottom_cm"], layer["field_capacity"]) for layer in plot.soil_layers]
    depletion_mm = [model.odata["Drmax"].get((day - timedelta(1)).strftime(key), 0.0) for day in plot.profiles]
    return water_mm(full, plot.depth_cm) - np.array(depletion_mm), model.odata[["E", "T", "DP"]].sum().to_numpy(float)


def figures(plot, found_mm, sd_mm, books_mm):
    """The first measuring day is never scored."""
    error_mm, sd_mm, per_m = (found_mm - plot.true_mm)[1:], sd_mm[1:], 100 / plot.depth_cm
    rmse_mm, inside = (
        np.sqrt(np.mean(error_mm**2)),
        np.mean(np.abs(error_mm) <= 1.645 * sd_mm) if sd_mm.any() else np.nan,
    )
    per_metre = np.array([rmse_mm, error_mm.mean(), error_mm.std(), 2 * 1.645 * sd_mm.mean() or np.nan]) * per_m
    return [rmse_mm, *per_metre, 100 * inside, *books_mm]


def show(title, plots, rows, each):
    for name, row in [
        *(zip((plot.name for plot in plots), rows, strict=True) if each else ()),
        (title, np.mean(rows, 0)),
    ]:
        click.echo("".join(f"{value:9.1f}" for value in row).replace("nan", "  -") + f"   {name}")
    if each:
        click.echo()


@click.command(help=__doc__)
@click.argument("variants", nargs=-1)
@click.option("--mode", "modes", multiple=True, type=click.Choice(list(MODES)), default=list(MODES))
@click.option("--peer/--no-peer", default=True, help="Run pyfao56 too.")
@click.option("--quick", is_flag=True, help="Windows of three hours.")
@click.option("--each/--means", default=True, help="Print every season's figures.")
def main(variants, modes, peer, quick, each):
    plots = [Plot(folder) for folder in sorted(reference_data("data", "field").iterdir())]
    click.echo("       mm   mm for each metre of soil            % in the   the season's mm")
    click.echo("     RMSE     RMSE     bias unbiased    width interval  evapor. transpir.  drained")
    if peer:
        runs = [(plot, *run_pyfao56(plot)) for plot in plots]
        for title, shifted in (("pyfao56", False), ("pyfao56, one profile", True)):
            rows = [figures(plot, mm + shifted * (plot.true_mm - mm)[0], 0 * mm, books) for plot, mm, books in runs]
            show(title, plots, rows, each)
    for variant in variants or ["defaults"]:
        for mode in modes:
            window_s = 3 * HOUR_S if quick else WINDOW_S
            rows = [figures(plot, *plot.run_agent(variant, **MODES[mode], window_s=window_s)) for plot in plots]
            show(f"{mode}, {variant}", plots, rows, each)


if __name__ == "__main__":
    main()

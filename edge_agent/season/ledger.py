"""Adds the windows up into each local day's water: by sector, by pass, and as a curve.

A summary is sent once and never corrected. A day of this ledger is worked out again with the model whenever an input
comes late, so the season's report and the page's curve are built from these.
"""

import datetime as dt

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.link.payloads.cells import FieldGrid
from edge_agent.link.payloads.water import Curve, Outlook, PassPart, SectorAmounts, WaterDay
from edge_agent.season.field.model import FieldModel, Step
from edge_agent.times import HOUR_S, iso
from edge_agent.window import WateredPass, Window
from estimator.grid import Grid
from estimator.soil import Array

REPORT_EVERY_S = 3 * HOUR_S


class WaterLedger:
    """Holds only the day that is open. Checkpoints fall where a day closes, so there is nothing to save."""

    def __init__(self, config: Config, grid: Grid) -> None:
        self._config, self._grid = config, grid
        self._sector_m2 = float(grid.area_m2.sum()) / grid.sectors
        self._open(0)

    def _open(self, time_s: float) -> None:
        self._from_s = self._until_s = time_s
        self._rain_mm = 0.0
        self._sectors_mm = np.zeros((len(SectorAmounts.model_fields), self._grid.sectors))
        self._passes: list[WateredPass] = []
        self._curve: list[list[float]] = []

    def add(self, window: Window, step: Step, model: FieldModel, inputs: Inputs) -> WaterDay | None:
        """Takes a window that the model has just run. Returns the day so far, every third hour and at its end."""
        if window.start_s != self._until_s:
            self._open(window.start_s)
        self._until_s = window.end_s
        self._rain_mm += step.rain_mm
        if step.by_column_mm:
            self._sectors_mm += [self._grid.sector_means(amount_mm) for amount_mm in step.by_column_mm]
        if step.irrigation_mm and (pipe := window.pipe):
            part = WateredPass(pipe.run, window.start_s, window.end_s, abs(pipe.sweep_deg), step.irrigation_mm)
            part.append_to(self._passes)
        if is_due := window.end_s % REPORT_EVERY_S == 0:
            self._curve.append(self._curve_point(model, inputs))
        today = inputs.days_at(window.end_s)[0].date
        is_over = inputs.days_at(2 * window.end_s - window.start_s)[0].date != today
        day = self._day(today, model, inputs) if is_due or is_over else None
        if is_over:
            self._open(window.end_s)
        return day

    def _curve_point(self, model: FieldModel, inputs: Inputs) -> list[float]:
        grid, roots_m = self._grid, inputs.root_depth_m(self._until_s)
        means = [grid.field_mean(model.moisture(0, depth_m).vwc) for depth_m in (0.2, 0.6, roots_m)]
        depletion_mm, available_mm = self._root_zone_mm(model, inputs)
        irrigated = [inputs.arcs[arc].irrigated for arc in inputs.arc_of_sector]
        counted = irrigated if any(irrigated) else slice(None)
        return [
            float(self._until_s - self._from_s),
            *(round(mean, 4) for mean in means),
            *(round(float(each_mm[counted].mean()), 1) for each_mm in (depletion_mm, available_mm)),
        ]

    def _root_zone_mm(self, model: FieldModel, inputs: Inputs) -> tuple[Array, Array]:
        """Each sector's depletion and available water."""
        zone, means = model.root_zone(inputs.root_depth_m(self._until_s)), self._grid.sector_means
        capacity_mm = means(zone.field_capacity_mm)
        return np.maximum(capacity_mm - means(zone.water_mm), 0), capacity_mm - means(zone.wilting_point_mm)

    def _day(self, today: dt.date, model: FieldModel, inputs: Inputs) -> WaterDay:
        config, grid = self._config, self._grid
        year_start = config.irrigation.year_start(today, config.pivot.latitude)
        irrigated_m2 = self._sector_m2 * sum(int(arc.sectors.sum()) for arc in inputs.arcs if arc.irrigated)
        amounts = zip(SectorAmounts.model_fields, self._sectors_mm.round(2) + 0.0, strict=True)
        columns = np.array(self._curve).reshape(-1, len(Curve.model_fields)).T.tolist()
        day = WaterDay(
            pivot=config.pivot.id,
            time=iso(self._from_s),
            until=iso(self._until_s),
            year_start=str(year_start),
            field=FieldGrid(
                **config.pivot.model_dump(include={"latitude", "longitude", "timezone"}),
                **{key: getattr(grid, key) for key in ("radius_m", "rings", "sectors", "start_deg", "span_deg")},
            ),
            irrigated_m2=round(irrigated_m2),
            rain_mm=round(self._rain_mm, 2),
            sectors=SectorAmounts(**{name: amount_mm.tolist() for name, amount_mm in amounts if amount_mm.any()}),
            passes=[
                PassPart(
                    run=run, start=iso(start_s), end=iso(end_s), swept_deg=round(deg, 1), irrigation_mm=round(mm, 3)
                )
                for run, start_s, end_s, deg, mm in self._passes
            ],
            curve=Curve(**dict(zip(Curve.model_fields, columns, strict=True))),
        )
        if allocation_m3 := config.irrigation.allocated_m3(irrigated_m2):
            days_left = (year_start - today).days + 365
            outlook = Outlook(
                allocation_m3=round(allocation_m3), need_m3=self._need_m3(today, days_left, model, inputs)
            )
            day = day.model_copy(update={"outlook": outlook})
        return day

    def _need_m3(self, today: dt.date, days_left: int, model: FieldModel, inputs: Inputs) -> list[float | None]:
        """By week. Each crop first uses what it can of the soil's water without stress."""
        dates = [today + dt.timedelta(ahead) for ahead in range(1, max(days_left, 1) + 1)]
        depletion_mm, available_mm = self._root_zone_mm(model, inputs)
        total_m3 = np.zeros(len(dates))
        for number, arc in enumerate(inputs.arcs):
            if arc.irrigated:
                days = (inputs.day(date, number) for date in dates)
                net_mm = np.cumsum([day.growing * (day.kc * day.et0_mm - day.rain_mm) for day in days])
                spare_mm = max((arc.depletion_fraction * available_mm - depletion_mm)[arc.sectors].mean(), 0)
                need_mm = np.maximum.accumulate(np.maximum(net_mm - spare_mm, 0))
                total_m3 += need_mm / 1000 * self._sector_m2 * arc.sectors.sum() / (1 - self._config.filter.spray_loss)
        weekly_m3 = np.add.reduceat(np.diff(total_m3.round(), prepend=0), range(0, len(dates), 7))
        return np.trim_zeros(weekly_m3, "b").tolist()

"""A season's books: what the field model says came and went, against the water that it holds."""

from collections import Counter

import numpy as np

from edge_agent.board.logs import windows_of
from edge_agent.config import load_config
from edge_agent.inputs.watcher import InputFiles
from edge_agent.season.field.model import FieldModel

SIGNS = {"rain": 1, "irrigation": 1, "et": -1, "drainage": -1, "runoff": -1, "correction": 1}


def season_books(folder):
    """The season's total of each flow, and the most water that was unaccounted for after any window, in mm."""
    config = load_config(folder / "pivot.toml")
    inputs, model = InputFiles(config).inputs(), FieldModel(config)
    start_mm, totals_mm, imbalance_mm = model.stored_mm(), Counter(), 0.0
    for window in windows_of(folder / "serial.log.gz", config):
        step = model.advance(window, inputs)
        totals_mm.update({name: getattr(step, f"{name}_mm") for name in SIGNS})
        booked_mm = sum(sign * totals_mm[name] for name, sign in SIGNS.items())
        imbalance_mm = np.maximum(imbalance_mm, abs(model.stored_mm() - start_mm - booked_mm))
    return totals_mm, imbalance_mm

"""What the model is told: the settings that hold all season, and the water that one step adds or asks for."""

from dataclasses import dataclass, field
from typing import NamedTuple

from estimator.model.roots import Feddes, RootZoneStress
from estimator.soil import Array

USUAL_DEPLETION_FRACTION = 0.5


@dataclass(frozen=True)
class Physics:
    """The defaults are the paper's model, with Feddes stress. A fixed head replaces the weather, or free drainage."""

    roots: Feddes | RootZoneStress = field(default_factory=Feddes)
    macropore_m_per_s: float = 0.0  # what wormholes and root channels add to the conductivity of saturated soil
    dry_head_m: float = -150.0  # evaporation cannot dry the surface beyond this
    max_pond_m: float = 0.005  # deeper water runs off the field
    lateral: bool = True
    tolerance: float = 0.02  # on the last relative correction to a head; the error left is about its square
    top_head_m: float | None = None  # holds the top layer's node, so make that layer thin
    bottom_head_m: float | None = None


class Forcing(NamedTuple):
    """Amounts over one step, for the whole field or for each column. Evaporation and transpiration are potential."""

    water_m: Array | float = 0.0
    evaporation_m: Array | float = 0.0
    transpiration_m: Array | float = 0.0
    root_depth_m: Array | float = 0.0

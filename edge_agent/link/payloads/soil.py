"""`pivot/<id>/soil`."""

from edge_agent.link.payloads.base import Maybe, Part
from edge_agent.link.payloads.cells import CellPayload, Layer


class SoilLayers(Part):
    ks_m_per_day: Maybe[Layer]
    sd_ks_m_per_day: Maybe[Layer]
    theta_s: Maybe[Layer]
    sd_theta_s: Maybe[Layer]
    theta_r: Maybe[Layer]
    sd_theta_r: Maybe[Layer]
    alpha_per_m: Maybe[Layer]
    sd_alpha_per_m: Maybe[Layer]
    n: Maybe[Layer]
    sd_n: Maybe[Layer]


class Soil(CellPayload):
    """Each cell's van Genuchten parameters, and their standard deviations."""

    topic = "soil"

    layers: Maybe[SoilLayers]

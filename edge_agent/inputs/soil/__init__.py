"""The soil that the estimator starts from: classes, parameters, water limits, layers and surveys."""

from edge_agent.inputs.soil.prior import prior_soil

__all__ = ["prior_soil"]

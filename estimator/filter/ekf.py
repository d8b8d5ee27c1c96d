"""The two steps of the extended Kalman filter, in the textbook's letters."""

import numpy as np
from numpy.typing import NDArray

from estimator.soil import Array


def predict(P: Array, J: Array, G: Array) -> None:
    """P ← A·P·Aᵀ + G·Gᵀ for a stack of filters, in place.

    Only the leading unknowns change with time: A is J above rows of the identity, and G has as many rows as J.
    J may leave out the last columns, where they are zero.
    """
    _, moving, causes = J.shape
    JP = J @ P[:, :causes]
    block = JP[:, :, :causes] @ J.mT + G @ G.mT
    P[:, :moving, :moving] = (block + block.mT) / 2
    P[:, :moving, moving:] = JP[:, :, moving:]
    P[:, moving:, :moving] = JP[:, :, moving:].mT


def update(
    P: Array, C: Array, innovation: float, R: float, movable: NDArray[np.bool_] | None = None
) -> tuple[Array, Array]:
    """One filter's correction for one measurement, and its covariance afterwards.

    An unknown that is not `movable` gets no gain, so it keeps its value and its variance, and its doubt still
    weighs on the rest. The gain is then not the optimal one, which only the Joseph form allows.
    """
    K = P @ C / (C @ P @ C + R)
    if movable is not None:
        K = K * movable
    kept = np.eye(len(C)) - np.outer(K, C)
    P = kept @ P @ kept.T + R * np.outer(K, K)
    return K * innovation, (P + P.T) / 2


def share_news(P: Array, C: Array, R: Array, correlation: Array) -> None:
    """Narrows a stack of filters, in place, by measurements of another with whose errors theirs are correlated."""
    PC = P @ C.T
    news = PC @ np.linalg.solve(C @ PC + np.diag(R), PC.mT)
    P -= (news + news.mT) * (correlation**2 / 2)[:, None, None]


def bounded(P: Array, leading: int, most_sd: float) -> Array:
    """Shrinks those of the leading unknowns' deviations that pass `most_sd`. Correlations are kept."""
    variance = np.einsum("cii->ci", P[:, :leading, :leading])
    scale = np.ones(P.shape[:2])
    scale[:, :leading] = most_sd / np.sqrt(np.maximum(variance, most_sd**2))
    return P * (scale[:, :, None] * scale[:, None, :])


def outlier_variance(innovation: Array | float, variance: Array | float, limit_sd: float) -> Array:
    """What to add to an innovation's variance to bring it within `limit_sd`: the wilder it is, the less it moves."""
    return np.maximum(np.square(innovation / limit_sd) - variance, 0.0)

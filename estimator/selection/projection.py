"""The linear algebra of selection: a rank from the singular values, and an order of merit by orthogonal projection."""

import numpy as np

from estimator.soil import Array


def rank_and_gap(singular_values: Array) -> tuple[int, float]:
    """How many singular values lie above the widest gap between them, and that gap's width in decades.

    The last gap is the one down to round-off, where a matrix's remaining singular values lie.
    """
    descending = np.sort(singular_values, axis=None)[::-1]
    round_off = descending[0] * descending.size * np.finfo(float).eps
    if round_off == 0:
        return 0, 0.0
    gaps = -np.diff(np.log10(np.maximum([*descending, 0.0], round_off)))
    return int(gaps.argmax()) + 1, float(gaps.max())


def projected_norms(matrices: Array) -> Array:
    """Yao's orthogonal projection, on each of a stack of matrices.

    Takes the longest column, removes its direction from the rest, and repeats. Returns the length that each column
    had left when it was taken: what it adds to those before it. These only fall, so they also give the order.
    """
    left = matrices.copy()
    each = np.arange(len(left))
    norms = np.full((len(left), left.shape[2]), -1.0)
    for _ in range(left.shape[2]):
        lengths = np.where(norms < 0, np.linalg.norm(left, axis=1), -1.0)
        longest = lengths.argmax(axis=1)
        length = norms[each, longest] = lengths[each, longest]
        direction = left[each, :, longest] / np.where(length > 0, length, 1.0)[:, None]
        left -= direction[:, :, None] * (direction[:, None, :] @ left)
    return norms

"""The Thomas algorithm, run down every column at once. Columns never mix, so a NaN stays where it is."""

from typing import NamedTuple

from estimator.soil import Array


class Tridiagonal(NamedTuple):
    """One matrix per column: the diagonal is (layers, columns), and its neighbours have one layer fewer."""

    lower: Array
    diagonal: Array
    upper: Array

    def solve_in_place(self, right: Array) -> Array:
        """Overwrites `right`, (layers, columns) or (layers, any, columns), with the solution."""
        rows, pivots = list(right), [self.diagonal[0]]
        for layer, (lower, diagonal, upper) in enumerate(zip(self.lower, self.diagonal[1:], self.upper, strict=True)):
            factor = lower / pivots[layer]
            pivots.append(diagonal - factor * upper)
            rows[layer + 1] -= factor * rows[layer]
        rows[-1] /= pivots[-1]
        for layer in reversed(range(len(rows) - 1)):
            rows[layer] -= self.upper[layer] * rows[layer + 1]
            rows[layer] /= pivots[layer]
        return right

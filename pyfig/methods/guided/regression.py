"""Poisson regression whose coefficients vary along one axis, for several outputs at once.

The coefficients are interpolated between knots. A normal prior keeps them small and alike from knot to knot,
and Newton's method finds the mode.
"""

import numpy as np

from pyfig.arrays import Floats
from pyfig.datatypes import dataclass

MAX_STEPS = 12
CLOSE_ENOUGH = 0.5  # in log likelihood, which is far within the noise of the fit
MAX_RISE = 5.0  # of the log of a mean in one step; Newton's grows exponentially with the distance to the mode
HALVINGS = 12


@dataclass(frozen=True)
class Prior:
    """Standard deviations, for each term."""

    size: Floats
    change: Floats  # from one knot to the next

    def precision(self, knots: int) -> Floats:
        steps = np.diff(np.eye(knots), axis=0)
        return np.asarray(
            np.kron(np.eye(knots) / knots, np.diag(self.size**-2.0))
            + np.kron(steps.T @ steps, np.diag(self.change**-2.0))
        )


class Design:
    """The rows must be in the order of their places."""

    def __init__(self, terms: Floats, places: Floats, knots: Floats) -> None:
        self.knots, self.width = len(knots), terms.shape[1]
        self._blocks = []
        if len(knots) == 1:
            self._blocks.append((slice(None), slice(None), terms))
        edges = [0, *np.searchsorted(places, knots[1:-1]), len(places)]
        for knot in range(len(knots) - 1):
            rows = slice(edges[knot], edges[knot + 1])
            share = np.clip((places[rows, None] - knots[knot]) / (knots[knot + 1] - knots[knot]), 0, 1)
            block = np.hstack([(1 - share) * terms[rows], share * terms[rows]])
            self._blocks.append((rows, slice(knot * self.width, (knot + 2) * self.width), block))

    def times(self, coefficients: Floats) -> Floats:
        return np.vstack([block @ coefficients[columns] for _, columns, block in self._blocks])

    def transposed_times(self, values: Floats) -> Floats:
        found = np.zeros((self.knots * self.width, values.shape[1]))
        for rows, columns, block in self._blocks:
            found[columns] += block.T @ values[rows]
        return found

    def information(self, weights: Floats) -> Floats:
        """For each output."""
        size = self.knots * self.width
        found = np.zeros((weights.shape[1], size, size))
        for rows, columns, block in self._blocks:
            for own, column in zip(found, weights[rows].T, strict=True):
                kept = np.flatnonzero(column)
                scaled = block[kept] * np.sqrt(column[kept, None])
                own[columns, columns] += scaled.T @ scaled
        return found


def fit(design: Design, counts: Floats, exposures: Floats, prior: Prior, start: Floats) -> Floats:
    """The mean of a count is its exposure times exp(terms . coefficients).

    Returns those, by knot, term and output. The search begins at the nearest fit to the logs in `start`.
    """
    precision = prior.precision(design.knots)

    def solved(information: Floats, right: Floats) -> Floats:
        return np.asarray(np.linalg.solve(information, right.T[:, :, None])[:, :, 0].T, np.float64)

    def assessed(coefficients: Floats) -> tuple[Floats, Floats]:
        logs = design.times(coefficients)
        means = exposures * np.exp(np.minimum(logs, 600))
        penalty = (coefficients * (precision @ coefficients)).sum(axis=0) / 2
        return means, (counts * logs - means).sum(axis=0) - penalty

    means = exposures * np.exp(start)
    information = design.information(means) + precision
    coefficients = solved(information, design.transposed_times(means * start))
    means, score = assessed(coefficients)
    for number in range(MAX_STEPS):
        gradient = design.transposed_times(counts - means) - precision @ coefficients
        step = solved(information, gradient)
        is_open = (step * gradient).sum(axis=0) / 2 > CLOSE_ENOUGH
        if number and not is_open.any():
            break
        step /= np.maximum(design.times(step).max(axis=0) / MAX_RISE, 1)
        for left in reversed(range(HALVINGS + 1)):
            means, reached = assessed(coefficients + step)
            if (is_better := reached >= score - 1e-6).all():
                break
            step[:, ~is_better] *= 0.5 if left > 1 else 0
        coefficients, score = coefficients + step, reached
        if number % 2:
            information[is_open] = design.information(means[:, is_open]) + precision
    return coefficients.reshape(design.knots, design.width, -1)

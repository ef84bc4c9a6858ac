"""The mean of a mark over the failures, as a ratio of sums from the same replications.

A replication earns x in all, and y when each reward is multiplied by the mark. The mean is Σy / Σx - Σc / Σs.
Over cycles, s is the length that x is divided by, and c is that length times its score. Otherwise s counts as
1, and c is a control variate whose true mean is 0, if there is one. The variance comes from the delta method.
Independent terms, such as ways to fail, count by their amounts.
"""

import math
from collections.abc import Sequence
from itertools import zip_longest
from statistics import NormalDist
from typing import NamedTuple

from pyfig.datatypes import dataclass

POWERS = (1, 1, 0, 2, 2, 2, 1, 1, 0, 0, 1, 1, 0, 0)  # of the scale, in each of the moments


@dataclass(frozen=True)
class Marked:
    """For each mark, the sums of x, y, c, x², xy, y², xc, yc, c², s, xs, ys, cs and s².

    x and y are in units of `scale`. Where there are no cycles, the last five are 0 or left out.
    """

    scale: float = 0.0
    moments: tuple[tuple[float, ...], ...] = ()

    def __add__(self, other: "Marked") -> "Marked":
        if not (self.moments and other.moments):
            return self if self.moments else other
        small, large = sorted((self, other), key=lambda each: each.scale)
        factors = [(small.scale / (large.scale or 1.0)) ** power for power in POWERS]
        rows = (
            tuple(a * factor + b for a, b, factor in zip_longest(*pair, factors, fillvalue=0.0))
            for pair in zip(small.moments, large.moments, strict=True)
        )
        return Marked(large.scale, tuple(rows))


UNMARKED = Marked()


class Term(NamedTuple):
    amount: float  # its part of the answer, or for a mean time of the rate
    bound: float  # the most that the amount may be
    replications: int
    span_variance: float  # relative, of what the amount was divided by
    marked: Marked


class Mean(NamedTuple):
    value: float
    low: float
    high: float


def mean_of_mark(terms: Sequence[Term], mark: int, confidence: float, *, is_share: bool) -> Mean | None:
    """None if too little was earned. A share is the mean of a mark that is 0 or 1.

    Each side allows for replications unlike all those seen. Of n equal ones, 3.7 may be so at 95%.
    """
    seen = [each for each in terms if each.amount and each.marked.scale and each.marked.moments[mark][0]]
    total = math.fsum(each.amount for each in seen)
    if not total or not math.isfinite(total) or min(each.replications for each in seen) < 2:
        return None
    sums = [_moments(each, mark) for each in seen]
    means = [own[1] / own[0] - own[2] / own[9] for own in sums]
    mean = math.fsum(each.amount / total * own for each, own in zip(seen, means, strict=True))
    unseen, variance = -math.log((1 - confidence) / 2), 0.0
    # A term that was never seen may have any share, or about any score that the others have.
    hidden = min(math.hypot(*(each.bound / total for each in terms if not each.amount)), 1.0)
    below, above = ([hidden * mean], [hidden * (1 - mean)]) if is_share else ([hidden * abs(mean)], [])
    for term, own, (x, _, c, xx, xy, yy, xc, yc, cc, s, xs, ys, cs, ss) in zip(
        seen, means, sums, strict=True
    ):
        # Each replication moves the mean by y - a x - b c + d s, over the sum of x. These moves add to 0.
        weight, count, a, b = term.amount / total, term.replications, mean + c / s, x / s
        d = b * (c / s - own + mean)
        squares = yy + a * a * xx + b * b * cc - 2 * (a * xy + b * yc - a * b * xc)
        squares = max(squares + d * d * ss + 2 * d * (ys - a * xs - b * cs), 0.0)
        variance += weight**2 * squares / (x * x) * count / (count - 1)
        if not any(term.marked.moments[mark][9:]):
            variance += (weight * (own - mean)) ** 2 * term.span_variance
        reach = abs(weight) * min(unseen * xx / (x * x), 1.0)
        below.append(reach * (own if is_share else max(abs(own), math.sqrt(squares / xx))))
        above.append(reach * (1 - own))
    error = -NormalDist().inv_cdf((1 - confidence) / 2) * math.sqrt(variance)
    down, up = (math.hypot(*side) / 2 for side in (below, above if is_share else below))
    low, high = mean - down - math.hypot(error, down), mean + up + math.hypot(error, up)
    return Mean(min(mean, 1.0), max(low, 0.0), min(high, 1.0)) if is_share else Mean(mean, low, high)


def _moments(term: Term, mark: int) -> tuple[float, ...]:
    """With s = 1 in each replication, if there are no cycles."""
    own = term.marked.moments[mark]
    if any(own[9:]):
        return own
    return (*own[:9], term.replications, *own[:3], term.replications)

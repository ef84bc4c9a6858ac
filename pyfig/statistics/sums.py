"""The moments of a set of replications: all that a batch returns and a checkpoint keeps."""

from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from pyfig.datatypes import dataclass
from pyfig.statistics.marked import UNMARKED, Marked


@dataclass(frozen=True)
class Sums:
    """Each replication has a value and a span, and the estimate is the ratio of their means.

    Values are held in units of `scale`, so that the squares of 1e-200 don't underflow. Second and third
    moments are sums about the mean. Every number is finite.
    """

    count: int = 0
    hits: int = 0
    steps: int = 0
    scale: float = 0.0  # the greatest magnitude of a value
    least: float = 0.0
    greatest: float = 0.0
    mean: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0
    span_mean: float = 0.0
    span_squares: float = 0.0
    products: float = 0.0  # of value and span
    capped: int = 0  # levels of Fixed Success that ran out of tries
    truncated: int = 0  # excursions that were cut short
    tries: tuple[int, ...] = ()  # for each level
    successes: tuple[int, ...] = ()
    terms: tuple["Sums", ...] = ()  # of an estimator that is made of estimators
    marked: Marked = UNMARKED  # for an explanation

    @staticmethod
    def of(values: NDArray[np.float64], spans: NDArray[np.float64] | None = None) -> "Sums":
        if not len(values):
            return Sums()
        least, greatest = float(values.min()), float(values.max())
        scale = max(greatest, -least)
        unit = scale or 1.0
        centred = values / unit
        mean = float(centred.mean())
        centred -= mean
        squared = centred * centred
        span_mean = 1.0 if spans is None else float(spans.mean())
        span_centred = np.zeros(1) if spans is None else spans - span_mean
        return Sums(
            count=len(values),
            hits=int(np.count_nonzero(values)),
            scale=scale,
            least=least / unit,
            greatest=greatest / unit,
            mean=mean,
            squares=float(squared.sum()),
            cubes=float((squared * centred).sum()),
            span_mean=span_mean,
            span_squares=float((span_centred * span_centred).sum()),
            products=0.0 if spans is None else float((span_centred * centred).sum()),
        )

    def __add__(self, other: "Sums") -> "Sums":
        """Pool two sets by the pairwise update of central moments."""
        count = self.count + other.count
        scale = max(self.scale, other.scale)
        mine, theirs = self.scale / (scale or 1.0), other.scale / (scale or 1.0)
        my_share, their_share = self.count / (count or 1), other.count / (count or 1)
        gap = other.mean * theirs - self.mean * mine
        span_gap = other.span_mean - self.span_mean
        pairs = self.count * their_share
        my_squares, their_squares = self.squares * mine**2, other.squares * theirs**2
        seen = [(part, unit) for part, unit in ((self, mine), (other, theirs)) if part.count]
        return Sums(
            count=count,
            hits=self.hits + other.hits,
            steps=self.steps + other.steps,
            scale=scale,
            least=min((part.least * unit for part, unit in seen), default=0.0),
            greatest=max((part.greatest * unit for part, unit in seen), default=0.0),
            mean=self.mean * mine + gap * their_share,
            squares=my_squares + their_squares + gap**2 * pairs,
            cubes=self.cubes * mine**3
            + other.cubes * theirs**3
            + gap**3 * pairs * (my_share - their_share)
            + 3 * gap * (my_share * their_squares - their_share * my_squares),
            span_mean=self.span_mean + span_gap * their_share,
            span_squares=self.span_squares + other.span_squares + span_gap**2 * pairs,
            products=self.products * mine + other.products * theirs + gap * span_gap * pairs,
            capped=self.capped + other.capped,
            truncated=self.truncated + other.truncated,
            tries=_add_counts(self.tries, other.tries),
            successes=_add_counts(self.successes, other.successes),
            terms=tuple(a + b for a, b in zip_longest(self.terms, other.terms, fillvalue=Sums())),
            marked=self.marked + other.marked,
        )


def _add_counts(first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(sum, zip_longest(first, second, fillvalue=0)))

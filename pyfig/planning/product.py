"""A product of independent estimates. Its interval is made as that of a combination is."""

import math
from collections.abc import Sequence

from pyfig.cancel import Cancel
from pyfig.datatypes import dataclass
from pyfig.methods.simulation import Batch
from pyfig.network.task import Stream
from pyfig.planning.checks import Estimator
from pyfig.planning.combination import run_together, without_widening
from pyfig.statistics.intervals import Interval
from pyfig.statistics.summary import Summary
from pyfig.statistics.sums import Sums


@dataclass(frozen=True)
class Product:
    factors: tuple[Estimator, ...]
    repeats: tuple[int, ...]
    solved: float  # the product of the factors that need no runs

    @property
    def work(self) -> float:
        return sum(each.work * repeats for each, repeats in zip(self.factors, self.repeats, strict=True))

    def run(self, size: int, stream: Stream, cancel: Cancel) -> Batch:
        return run_together(self.factors, self.repeats, size, stream, cancel)

    def summarise(self, sums: Sums, confidence: float) -> Summary:
        own = zip(self.factors, sums.terms or [Sums()] * len(self.factors), strict=True)
        summaries = [factor.summarise(each, confidence) for factor, each in own]
        factors = [Interval(each.estimate, *each.interval) for each in summaries]
        interval = self._interval(factors)
        return Summary(
            interval.estimate,
            (interval.low, interval.high),
            interval.rel_error,
            all(each.trusted for each in summaries),
            min(sums.hits, *(each.hits for each in summaries)),
            tuple(dict.fromkeys(text for each in summaries for text in each.warnings)),
            sampling_error=self._interval(list(map(without_widening, factors, summaries))).rel_error,
            contradicted=any(each.contradicted for each in summaries),
        )

    def _interval(self, factors: Sequence[Interval]) -> Interval:
        estimate = self.solved * math.prod(each.estimate for each in factors)
        if not estimate or not math.isfinite(estimate):
            return Interval(
                estimate, 0.0 if min(self.solved, *(x.low for x in factors)) >= 0 else -math.inf, math.inf
            )
        ends = [sorted(estimate * (end / each.estimate) for end in (each.low, each.high)) for each in factors]
        below, above = (math.hypot(*(end - estimate for end in side)) for side in zip(*ends, strict=True))
        is_positive = all(low >= 0 for low, _ in ends)
        return Interval(estimate, max(estimate - below, 0.0 if is_positive else -math.inf), estimate + above)

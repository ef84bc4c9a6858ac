"""What all kinds of property have in common."""

import math
from dataclasses import replace
from typing import ClassVar

from pyfig.datatypes import dataclass
from pyfig.network.building import op
from pyfig.network.codes import REWARDS
from pyfig.network.task import Task
from pyfig.statistics import intervals
from pyfig.statistics.intervals import Interval
from pyfig.statistics.sums import Sums
from pyfig.system.expressions import Expr
from pyfig.system.model import Property


@dataclass(frozen=True)
class Measure:
    prop: Property

    reward: ClassVar[str]  # what a run earns: one of REWARDS
    is_long_run: ClassVar[bool] = False
    ends_at_goal: ClassVar[bool] = False
    is_mean_time: ClassVar[bool] = False  # the rarer the event, the greater the answer
    is_at_a_time: ClassVar[bool] = False  # reaching the target early is no success

    @property
    def is_event(self) -> bool:
        """A plain run earns 0 or 1."""
        return False

    @property
    def is_additive(self) -> bool:
        """The ways to fail can be estimated apart."""
        return not self.prop.is_numeric

    @property
    def duration(self) -> float:
        """What a run's reward is divided by."""
        return 1.0

    @property
    def whole_range(self) -> tuple[float, float]:
        if self.prop.is_numeric:
            return -math.inf, math.inf
        return 0.0, math.inf if self.is_mean_time else 1.0

    def rules(self, resampling: bool) -> Task:
        """The rules of a run, with no model yet."""
        return Task(
            reward=REWARDS.index(self.reward),
            window_start=self.prop.start,
            deadline=math.inf if self.is_long_run else self.prop.end,
            is_endless=self.is_long_run,
            must_end=self.prop.kind == "total",
            resampling=resampling,
        )

    def restricted(self, target: Expr) -> Property:
        """The part of the answer in which this stricter target holds."""
        if not self.ends_at_goal:
            return replace(self.prop, target=target)
        return replace(self.prop, target=target, hold=op("and", self.prop.hold, op("not", self.prop.target)))

    def interval(self, sums: Sums, confidence: float, is_inverted: bool) -> Interval:
        """`is_inverted` says that the sums are of a rate, whose inverse is the answer."""
        if sums.hits == 0:
            return Interval(0.0 if sums.count and not is_inverted else math.nan, *self.whole_range)
        found = intervals.of_ratio(sums, confidence)
        if is_inverted:
            return found.inverted()
        most = self.whole_range[1]
        return Interval(min(found.estimate, most), min(found.low, most), min(found.high, most))

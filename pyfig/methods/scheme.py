"""The settings of the engines that the compiled core runs by levels, and how they follow from thresholds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyfig.datatypes import dataclass
from pyfig.methods.thresholds.efforts import MAX_EFFORT, split_factors
from pyfig.methods.thresholds.selection import Levels

DEPTH_FIRST = ("restart", "fixed-splitting")
LEVEL_PROBABILITY = math.exp(-2)
SPLIT_PROBABILITY = 1 / 3
SUCCESSES_A_LEVEL = 4  # for each level, which keeps a replication's relative variance near 1/4
MIN_SUCCESSES = 12
MAX_RUNS_A_LEVEL = 200_000
MAX_PARTICLES = 20_000
PATIENCE = 30  # times the expected tries, after which Fixed Success ends a level


@dataclass(frozen=True)
class Scheme:
    """See ext/pyfig/_ext/scheme.pxd and replicate.pyx."""

    engine: str = "nosplit"
    thresholds: tuple[float, ...] = (-math.inf, math.inf)
    efforts: tuple[int, ...] = (1,)
    max_tries: tuple[int, ...] = (1,)
    survival: tuple[float, ...] = (1.0,)
    roulette: int = 0
    prolong: int = 0
    random_assignment: bool = False
    frame: str = "runs"
    warm_up: float = 0.0
    length: float = 0.0
    warm_cycles: int = 0
    cycles: int = 0
    repeats: int = 1

    def __post_init__(self) -> None:
        """The core reads these unchecked, and they may come from a file."""
        sizes = {len(self.thresholds) - 1, len(self.efforts), len(self.max_tries), len(self.survival)}
        is_closed = (self.thresholds[0], self.thresholds[-1]) == (-math.inf, math.inf)
        is_positive = all(0 < each <= MAX_EFFORT for each in (*self.efforts, self.repeats))
        counts = self.roulette, self.prolong, self.warm_up, self.length, self.warm_cycles, self.cycles
        if len(sizes) > 1 or not (is_closed and is_positive and all(0 <= each < math.inf for each in counts)):
            raise ValueError("the levels of a scheme do not fit together")

    def shortened(self, times: float) -> "Scheme":
        return replace(
            self,
            warm_up=self.warm_up / times,
            length=self.length / times,
            warm_cycles=math.ceil(self.warm_cycles / times),
            cycles=math.ceil(self.cycles / times),
            repeats=math.ceil(self.repeats / times),
        )


def aimed_probability(engine: str, effort: int | None) -> float:
    """Of rising from one level to the next."""
    if engine in DEPTH_FIRST:
        return min(1 / effort, 0.6) if effort else SPLIT_PROBABILITY
    return LEVEL_PROBABILITY


def splitting(
    engine: str,
    levels: Levels,
    effort: int | None,
    given: Sequence[int | None] = (),
    *,
    ends_at_goal: bool = True,
) -> Scheme:
    """`effort` is for every level, and `given` for each threshold in turn."""
    probabilities = np.array(levels.probabilities)
    successes = max(MIN_SUCCESSES, SUCCESSES_A_LEVEL * len(probabilities))
    if engine == "adaptive":
        particles = max(100, -8 * np.log(probabilities).sum(), successes / probabilities.min())
        return Scheme(engine, efforts=(int(effort or min(particles, MAX_PARTICLES)),))
    runs = np.minimum(np.ceil(successes / probabilities), MAX_RUNS_A_LEVEL)
    by_default = {"fixed-effort": runs.tolist(), "fixed-success": [successes] * len(probabilities)}
    efforts = by_default.get(engine) or [1, *split_factors(levels)]
    efforts = [
        own or effort or usual
        for own, usual in zip([None, *given, *[None] * len(efforts)], efforts, strict=False)
    ]
    if engine in DEPTH_FIRST:
        efforts[0] = 1
    max_tries = np.minimum(PATIENCE * np.array(efforts) / probabilities + 1000, 2**30)
    if engine == "fixed-success" and not ends_at_goal:
        # The last level has nothing to rise to.
        efforts[-1] = min(efforts[-1] / probabilities[-1], MAX_RUNS_A_LEVEL)
    return Scheme(
        engine,
        (-math.inf, *levels.thresholds, math.inf),
        tuple(map(int, efforts)),
        tuple(map(int, max_tries)),
        # With the square root, a survivor gains less weight than it has lost in its probability of rising.
        survival=(1.0, *np.sqrt(np.maximum(probabilities[:-1], 0.01)).tolist()),
    )

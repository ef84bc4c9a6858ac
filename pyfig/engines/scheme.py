"""The settings of one engine, and how they follow from a ladder of thresholds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyfig.arrays import Floats, Ints
from pyfig.network.codes import ENGINES, FRAMES
from pyfig.thresholds.efforts import split_factors
from pyfig.thresholds.ladder import Ladder

DEPTH_FIRST = ("restart", "fixed-splitting")
LEVEL_BY_LEVEL = ("fixed-effort", "fixed-success")
LEVEL_CHANCE = math.exp(-2)
SPLIT_CHANCE = 1 / 3
SUCCESSES_A_LEVEL = 4  # for each level of the ladder, which keeps a replication's relative variance near 1/4
FEWEST_SUCCESSES = 12
MOST_RUNS_A_LEVEL = 200_000
MOST_PARTICLES = 20_000
PATIENCE = 30  # times the expected tries, after which Fixed Success ends a level


@dataclass(frozen=True)
class Scheme:
    """See ext/pyfig/_ext/scheme.pxd and replicate.pyx."""

    engine: int
    thresholds: Floats = field(default_factory=lambda: np.array([-math.inf, math.inf]))
    efforts: Ints = field(default_factory=lambda: np.ones(1, np.int32))
    most_tries: Ints | None = None
    survival: Floats | None = None
    roulette: int = 0
    prolong: int = 0
    random_assignment: bool = False
    frame: int = FRAMES.index("runs")
    warm_up: float = 0.0
    length: float = 0.0
    warm_cycles: int = 0
    cycles: int = 0
    repeats: int = 1

    @property
    def name(self) -> str:
        return ENGINES[self.engine]


def single_runs(engine: str) -> Scheme:
    return Scheme(ENGINES.index(engine))


def aimed_chance(engine: str, effort: int | None) -> float:
    """Of rising from one level to the next."""
    if engine in DEPTH_FIRST:
        return min(1 / effort, 0.6) if effort else SPLIT_CHANCE
    return LEVEL_CHANCE


def splitting(
    engine: str,
    ladder: Ladder,
    effort: int | None,
    given: Sequence[int | None] = (),
    *,
    ends_at_goal: bool = True,
) -> Scheme:
    """`effort` is for every level, and `given` for each threshold in turn."""
    chances = np.array(ladder.chances)
    successes = max(FEWEST_SUCCESSES, SUCCESSES_A_LEVEL * len(chances))
    if engine == "adaptive":
        particles = max(100, -8 * np.log(chances).sum(), successes / chances.min())
        return replace(
            single_runs(engine), efforts=np.array([effort or min(particles, MOST_PARTICLES)], np.int32)
        )
    runs = np.minimum(np.ceil(successes / chances), MOST_RUNS_A_LEVEL)
    by_default = {"fixed-effort": runs.tolist(), "fixed-success": [successes] * len(chances)}
    efforts = by_default.get(engine) or [1, *split_factors(ladder)]
    efforts = [
        own or effort or usual
        for own, usual in zip([None, *given, *[None] * len(efforts)], efforts, strict=False)
    ]
    if engine in DEPTH_FIRST:
        efforts[0] = 1
    most_tries = np.minimum(PATIENCE * np.array(efforts) / chances + 1000, 2**30)
    if engine == "fixed-success" and not ends_at_goal:
        efforts[-1] = min(
            efforts[-1] / chances[-1], MOST_RUNS_A_LEVEL
        )  # the last level has nothing to rise to
    return Scheme(
        ENGINES.index(engine),
        np.array([-math.inf, *ladder.thresholds, math.inf]),
        np.array(efforts, np.int32),
        most_tries.astype(np.int32),
        # With the square root, a survivor gains less weight than it has lost in its chance of rising again.
        survival=np.append(1.0, np.sqrt(np.maximum(chances[:-1], 0.01))),
    )

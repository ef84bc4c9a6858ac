"""Where a long path is cut into cycles."""

import math
import sys
from dataclasses import replace

import numpy as np

from pyfig._ext.pilot import gather_entrances
from pyfig._ext.simulator import Simulator
from pyfig.analysis.walking import Walk
from pyfig.datatypes import dataclass
from pyfig.network.task import Task

FREQUENT_REGENERATION = 0.02  # of all visits
MIN_RETURNS = 10
ENTRANCES = 1000
ENTRANCE_WORK = 3.75e7
WORK_A_WARM_STEP = 1000
MAX_ENTRY_BYTES = 2**24


@dataclass(frozen=True)
class Cycles:
    """A cycle ends with each step that lands below the floor, or at regeneration."""

    floor: float  # below every importance where there is a regeneration
    regeneration: int | None
    steps: float  # timed ones, on average

    @property
    def description(self) -> str:
        if self.regeneration is not None:
            return "cycles regenerate in the most visited state"
        return f"cycles end below importance {self.floor:.6g}"

    def applied_to(self, task: Task) -> Task:
        if self.regeneration is None:
            return replace(task, floor=self.floor)
        if task.chain is None:
            return replace(task, regeneration=self.regeneration)
        states = task.chain.states.copy()
        states["importance"][self.regeneration] = -math.inf
        return replace(task, chain=replace(task.chain, states=states))

    def confine(self, simulator: Simulator, warm_steps: int) -> None:
        """Make each pilot run one cycle, from a state where a plain path began one."""
        simulator.allow_work(WORK_A_WARM_STEP * warm_steps + ENTRANCE_WORK)
        entrances = (
            1
            if self.regeneration is not None
            else min(ENTRANCES, MAX_ENTRY_BYTES // simulator.state_size + 1)
        )
        gather_entrances(simulator, self.floor, entrances, warm_steps)


def crossing_cycles(walk: Walk) -> Cycles:
    floor, _ = walk.busiest_crossing()
    return Cycles(
        floor, None, len(walk.visits) / max(int(np.count_nonzero(walk.visits["importance"] < floor)), 1)
    )


def regenerative_cycles(regeneration: int, steps: float) -> Cycles:
    return Cycles(-sys.float_info.max, regeneration, steps)


def choose_cycles(walk: Walk, must_regenerate: bool) -> Cycles:
    regeneration = walk.regeneration()
    if regeneration and regeneration[1] >= (
        MIN_RETURNS / len(walk.visits) if must_regenerate else FREQUENT_REGENERATION
    ):
        return regenerative_cycles(regeneration[0], 1 / regeneration[1])
    return crossing_cycles(walk)

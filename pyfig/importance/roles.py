"""Which clocks are failures and which are repairs, by what they do to importance."""

from dataclasses import dataclass

import numpy as np

from pyfig._ext.probe import roam
from pyfig.importance.function import Importance, network_task
from pyfig.network.faults import check_pilot
from pyfig.network.lifetimes import law_names
from pyfig.network.problem import Problem

FEWEST_STEPS, STEPS_A_CLOCK, MOST_LOOKS = 20_000, 200, 2 * 10**8


@dataclass(frozen=True)
class Roles:
    failures: tuple[int, ...]
    repairs: tuple[int, ...]


def find_roles(problem: Problem, importance: Importance) -> Roles:
    clocks = problem.network.clocks
    task = network_task(problem, importance)
    simulator = task.simulator(problem.stream.branch("roles"), problem.cancel)
    steps = min(FEWEST_STEPS + STEPS_A_CLOCK * len(clocks), MOST_LOOKS // (len(clocks) + 1))
    simulator.allow(20 * steps)
    firings, rises = np.zeros(len(clocks)), np.zeros(len(clocks))
    roam(simulator, steps, firings, rises)
    check_pilot(simulator, task)
    is_random = np.array(["dirac" not in law_names(clock) for clock in clocks], bool)
    return Roles(
        tuple(np.flatnonzero((rises > 0) & is_random).tolist()), tuple(np.flatnonzero(rises < 0).tolist())
    )

"""Which clocks are failures and which are repairs, by what they do to importance."""

from collections.abc import Container, Sequence
from dataclasses import astuple

import numpy as np

from pyfig._ext.probe import roam
from pyfig.analysis.lifetimes import law_names
from pyfig.analysis.problem import Problem
from pyfig.arrays import Floats
from pyfig.datatypes import dataclass
from pyfig.network.halts import check_pilot
from pyfig.network.task import Task

MIN_STEPS, STEPS_A_CLOCK, MAX_LOOKS = 5000, 100, 10**8
MAX_WORK = 1e8


@dataclass(frozen=True)
class Roles:
    failures: tuple[int, ...]
    repairs: tuple[int, ...]
    timers: tuple[int, ...] = ()  # that lead toward the goal, but have no hazard by which to fire early

    def among(self, clocks: Container[int]) -> "Roles":
        return Roles(*(tuple(filter(clocks.__contains__, each)) for each in astuple(self)))


def find_roles(problem: Problem, tasks: Sequence[Task]) -> Roles:
    """By each task's importance. An overlooked failure hides its paths, so in doubt the law decides."""
    clocks = problem.network.clocks
    stops, rises = sum((_roam(problem, task) for task in tasks), np.zeros((2, len(clocks))))
    at_first = np.isin(np.arange(len(clocks)), problem.waited_at_first)
    is_fixed = np.array([law_names(clock) == {"dirac"} for clock in clocks], bool)
    leads_on = rises > 0
    # A clock that runs from the start and only ends runs is a deadline, unless nothing else repairs.
    is_deadline = at_first & (rises >= 0) & (is_fixed | (rises < 0).any())
    rises -= np.where(is_deadline, 0, stops)
    failure_laws = {clock.laws for clock, rise in zip(clocks, rises, strict=True) if rise > 0}
    repair_laws = {clock.laws for clock, rise in zip(clocks, rises, strict=True) if rise < 0}
    failures, repairs = [], []
    for index, (clock, rise) in enumerate(zip(clocks, rises, strict=True)):
        if rise > 0 or (rise == 0 and clock.laws in failure_laws):
            failures += [index] * ("dirac" not in law_names(clock))
        elif rise < 0 or (rise == 0 and clock.laws in repair_laws):
            repairs.append(index)
    timers = np.flatnonzero(is_fixed & leads_on)
    return Roles(tuple(failures), tuple(repairs), tuple(timers.tolist()))


def _roam(problem: Problem, task: Task) -> Floats:
    count = len(problem.network.clocks)
    simulator = task.simulator(problem.stream.branch("roles"), problem.cancel)
    simulator.allow_work(MAX_WORK)
    stops, rises = counts = np.zeros((2, count))
    roam(simulator, min(MIN_STEPS + STEPS_A_CLOCK * count, MAX_LOOKS // (count + 1)), stops, rises)
    check_pilot(simulator, task)
    return counts

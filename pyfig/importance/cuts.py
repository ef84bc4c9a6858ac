"""Minimal sets of failures that bring the goal about, learned by trying them on the model.

This sees through urgent actions, so it finds the basic events of a fault tree whose top gate is all that
the goal reads, and the cuts of a network whose model only passes a signal on.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyfig._ext.probe import find_cuts, fire_in_turn
from pyfig.importance.function import Importance
from pyfig.language.expressions import Const, Expr
from pyfig.network.building import join, op, slot_expression
from pyfig.network.exploration import tabulate
from pyfig.network.faults import check_pilot
from pyfig.network.problem import Problem
from pyfig.network.program import make_program
from pyfig.network.walking import take_walk

TRIES = 3000
STEPS = 1_500_000
STEPS_WITHOUT_CLOCKS = 8_000_000
LARGEST_CUT = 24
MOST_CUTS = 400
WALK = 20_000
UNSEEN_CHANCE = 1e-3


@dataclass(frozen=True)
class Failure:
    has_happened: Expr
    chance: float  # of a branch, or the share of the time that a clock's failure is in effect
    clocks: tuple[int, ...] = ()
    branch: tuple[int, int] | None = None  # a transition, and which of its branches


@dataclass(frozen=True)
class Cuts:
    failures: tuple[Failure, ...]
    sets: tuple[tuple[int, ...], ...]  # of failures, the likeliest first
    outlooks: tuple[Expr, ...]  # of each failure: 1 once it has happened, 0 once it cannot, else its chance

    @cached_property
    def terms(self) -> list[Expr]:
        return [join("*", (self.outlooks[failure] for failure in cut)) for cut in self.sets]

    @cached_property
    def chance(self) -> Expr:
        """A first-order chance of the goal."""
        return join("+", self.terms)

    def share_of(self, failure: int) -> Expr:
        """The part of that chance which comes from the cuts with this failure."""
        own = join("+", (term for term, cut in zip(self.terms, self.sets, strict=True) if failure in cut))
        return op("/", own, op("max", self.chance, 1e-300))


def learned(cuts: Cuts) -> Importance:
    return Importance("learned", f"learned, from {len(cuts.sets)} cut sets", op("ln", cuts.chance))


def is_static(problem: Problem) -> bool:
    """No clock ever fires, so all is decided by the branches at time 0."""
    return not any(clock.transitions for clock in problem.network.clocks)


def learn_cuts(problem: Problem) -> Cuts | None:
    branches = _unlikely_branches(problem)
    found = _search(problem, list(branches))
    by_event = {**branches, **_clock_failures(problem, found)}
    failures = list({failure.has_happened: failure for failure in by_event.values()}.values())
    number = {failure.has_happened: index for index, failure in enumerate(failures)}
    sets = {
        tuple(sorted({number[by_event[event].has_happened] for event in cut if event in by_event}))
        for cut in found
    } - {()}
    ranked = sorted(sets, key=lambda cut: (-sum(math.log(failures[index].chance) for index in cut), cut))
    if not ranked:
        return None
    outlooks = []
    for failure in failures:
        ahead: Expr = Const(failure.chance)
        if failure.branch and is_static(problem):
            ahead = op("ite", problem.network.transitions[failure.branch[0]].guard, ahead, 0)
        outlooks.append(op("ite", failure.has_happened, 1, ahead))
    return Cuts(tuple(failures), tuple(ranked[:MOST_CUTS]), tuple(outlooks))


def _unlikely_branches(problem: Problem) -> dict[int, Failure]:
    """Those that leave a mark: they set a variable to a constant that the likeliest branch doesn't."""
    network, failures = problem.network, {}
    for index, transition in enumerate(network.transitions):
        chances = [
            float(each.probability.value)
            for each in transition.branches
            if isinstance(each.probability, Const)
        ]
        if len(chances) < max(len(transition.branches), 2):
            continue
        usual = transition.branches[chances.index(max(chances))].assignments
        for place, (branch, chance) in enumerate(zip(transition.branches, chances, strict=True)):
            marks = [
                each for each in branch.assignments if each not in usual and isinstance(each.value, Const)
            ]
            if marks and chance > 0:
                has_happened = join("and", (op("==", mark.target, mark.value) for mark in marks))
                event = len(network.clocks) + network.first_branch[index] + place
                failures[event] = Failure(has_happened, chance, branch=(index, place))
    return failures


def _search(problem: Problem, branches: list[int]) -> list[tuple[int, ...]]:
    task = problem.plain
    at_first = task.simulator(problem.stream.branch("cuts"), problem.cancel).waited
    every = [index for index, clock in enumerate(problem.network.clocks) if clock.transitions]
    found: dict[tuple[int, ...], None] = {}
    # Clocks that nothing waits for at first are mostly repairs, which undo a try.
    for number, clocks in enumerate([at_first, every] if every != at_first else [every]):
        simulator = task.simulator(problem.stream.branch("cuts", number), problem.cancel)
        simulator.allow(STEPS_WITHOUT_CLOCKS if not every else STEPS // (1 + 4 * number))
        cuts, sizes = np.zeros((TRIES, LARGEST_CUT), np.int32), np.zeros(TRIES, np.int32)
        rows = find_cuts(simulator, np.array([*clocks, *branches], np.int32), cuts, sizes)
        check_pilot(simulator, task)
        found |= {
            tuple(cut[:size]): None
            for cut, size in zip(cuts[:rows].tolist(), sizes, strict=False)
            if size > 0
        }
    return list(found)


def _clock_failures(problem: Problem, found: list[tuple[int, ...]]) -> dict[int, Failure]:
    """A clock's failure is in effect while the first variable that it changed stays changed."""
    network = problem.network
    marks: dict[int, Expr | None] = {}
    for cut in found:
        clocks = [event for event in cut if event < len(network.clocks)]
        if all(clock in marks for clock in clocks):
            continue
        states = np.array(fire_in_turn(problem.plain.simulator(problem.stream, problem.cancel), clocks))
        for clock, before, after in zip(clocks, states, states[1:], strict=False):
            changed = np.flatnonzero(before != after).tolist()
            own = [
                slot for slot in changed if network.labels.slots[slot].module == network.clocks[clock].module
            ]
            slot = next(iter(own or changed), None)
            mark = None if slot is None else op("!=", slot_expression(network, slot), int(before[slot]))
            marks.setdefault(clock, mark)
    conditions = list(dict.fromkeys(mark for mark in marks.values() if mark))
    failures = {}
    for condition, chance in zip(conditions, _shares_of_time(problem, conditions), strict=True):
        clocks_with_it = tuple(clock for clock, mark in marks.items() if mark == condition)
        failures |= dict.fromkeys(clocks_with_it, Failure(condition, chance, clocks_with_it))
    return failures


def _shares_of_time(problem: Problem, conditions: list[Expr]) -> list[float]:
    if not conditions:
        return []
    walk = take_walk(problem.plain, WALK, problem.stream.branch("shares"), problem.cancel)
    stays = np.maximum(walk.visits["stay"][:: walk.stride][: len(walk.snapshots)], 0)
    columns = tabulate(make_program(problem.network, extras=conditions), walk.snapshots, problem.cancel)
    shares = np.array([np.sum(column * stays) / (stays.sum() or 1.0) for column in columns])
    # Shares of one order of magnitude are pooled, since noise would tell alike components apart.
    shares = np.where(shares > 0, shares, min(UNSEEN_CHANCE, shares[shares > 0].min(initial=1.0)))
    alike = np.abs(np.log(shares[:, None] / np.median(shares))).ravel() < math.log(10)
    return list(np.minimum(np.where(alike, shares[alike].mean() if alike.any() else 0, shares), 0.5).tolist())

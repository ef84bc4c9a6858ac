"""What ext/pyfig/_ext/nearest.pyx needs to find the clocks of the nearest ways to the goal."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from pyfig.analysis.facts import Facts
from pyfig.analysis.kinds import slots_written
from pyfig.analysis.progress import Junction, Tree
from pyfig.arrays import Ints
from pyfig.network.task import Task

MIN_ALIKE = 12  # clocks; fewer can all be tried
MIN_WAYS = 3


class Nearest(NamedTuple):
    operand: int
    first_cause: Ints
    causes: Ints


def has_nearer_ways(facts: Facts) -> bool:
    """Many clocks are alike, and the goal is any of several sets of failures."""
    alike = Counter(facts.kinds.of_clocks[clock] for clock in facts.relevant_clocks)
    return max(alike.values(), default=0) >= MIN_ALIKE and _has_many_ways(facts.structure)


def _has_many_ways(tree: Tree) -> bool:
    pending = [tree]
    while pending:
        if isinstance(node := pending.pop(), Junction):
            ways = sum(isinstance(part, Junction) or part.span > 1 for part in node.parts)
            if node.needed == 1 and ways >= MIN_WAYS:
                return True
            pending += node.parts
    return False


def nearest_of(facts: Facts, task: Task) -> Nearest | None:
    """The task's one extra, if it has any, is the nearness."""
    if task.program is None or not task.program.extras:
        return None
    return Nearest(task.program.extras[0], *facts.once("causes", lambda: _causes(facts)))


def _causes(facts: Facts) -> tuple[Ints, Ints]:
    network = facts.problem.network
    read = network.slots_read(facts.question.goal)
    by_input: dict[str, set[int]] = defaultdict(set)
    for transition in network.transitions:
        if not transition.is_output:
            by_input[transition.action] |= slots_written(network, transition) & read
    causes: list[set[int]] = [set() for _ in range(network.zero_slot + 1)]
    for index, clock in enumerate(network.clocks):
        for transition in (network.transitions[at] for at in clock.transitions):
            for slot in slots_written(network, transition) & read | by_input[transition.action]:
                causes[slot].add(index)
    first = np.cumsum([0, *map(len, causes)], dtype=np.int32)
    return first, np.array([clock for own in causes for clock in sorted(own)], np.int32)

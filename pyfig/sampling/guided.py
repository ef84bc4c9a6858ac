"""On a Markov chain, a change of measure led by the chance of reaching the goal."""

import math
from dataclasses import replace

from pyfig.importance.probability import Chances
from pyfig.network.chain import guided_tables
from pyfig.network.problem import Problem
from pyfig.network.task import Task

SLACK = 0.7  # no weight exceeds e to this power times the answer, where the chances are exact


def guided_task(problem: Problem, plain: Task, chances: Chances) -> Task:
    """Follow a power of the chances that is a little below 1.

    The chances themselves would leave no variance, and the interval would then measure only rounding and
    not their errors. A concave power keeps every weight bounded.
    """
    assert plain.chain is not None
    guide = chances.values ** (1 - SLACK / max(-math.log(chances.at_start), 2 * SLACK))
    if chances.home is not None:
        guide[chances.home] = 0
    return replace(plain, chain=guided_tables(problem.lumping[0], plain.chain, guide, chances.haste))

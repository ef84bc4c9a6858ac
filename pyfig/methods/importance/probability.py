"""The ideal importance, the log of the probability of the goal, on the Markov version of the model."""

import math
from collections.abc import Iterator

import numpy as np

from pyfig.analysis.facts import Facts
from pyfig.analysis.problem import Problem
from pyfig.analysis.walking import take_walk
from pyfig.arrays import Floats
from pyfig.datatypes import dataclass
from pyfig.exact.classes import closed_classes
from pyfig.exact.linear import ROUGH, gathered, rates_into
from pyfig.methods.importance.function import Importance, chain_task, require_space
from pyfig.methods.method import Method

MIN_PROBABILITY = 1e-290
REGENERATION_WALK = 20_000
MAX_DISCOUNT_STEPS = 24
MAX_EDGES_SOLVED = 2_000_000  # in the search for the discount


@dataclass(frozen=True)
class Probabilities:
    """From each block of the problem's lumping, the probability of meeting the target.

    In the long run that is before the regeneration state, weighted by the reward that follows. With a
    deadline, it is before an exponential time of rate `discount`, which stands in for the deadline.
    """

    values: Floats
    at_start: float
    regeneration: int | None = None
    discount: float = 0.0

    @property
    def are_usable(self) -> bool:
        """Otherwise they are too small to tell the states near the start apart."""
        return self.at_start > 1e10 * MIN_PROBABILITY


def candidates(facts: Facts, _: Method) -> Iterator[Importance]:
    require_space(facts, "probability")
    version = "chain" if facts.problem.space and facts.problem.space.is_markov else "version"
    description = f"probability, from the Markov {version} of {len(facts.problem.lumping[0]) - 1:,} states"
    yield Importance("probability", description, table="probability")


def table(facts: Facts) -> Floats:
    probabilities = probabilities_of(facts)
    logs = np.log(np.maximum(probabilities.values, MIN_PROBABILITY) / probabilities.at_start)
    logs[probabilities.values == 0] = logs[probabilities.values > 0].min(initial=0.0)
    return logs


def probabilities_of(facts: Facts) -> Probabilities:
    return facts.once("probabilities", lambda: _solve_probabilities(facts.problem))


def _solve_probabilities(problem: Problem) -> Probabilities:
    graph, _ = problem.lumping
    goals = graph.goals
    hopeful = graph.distances(goals) >= 0
    inside = hopeful & ~goals
    inside[0] = False

    def solve(discount: float) -> Floats:
        (values,) = gathered(graph, inside, [rates_into(graph, goals)], ROUGH, problem.cancel, discount)
        return np.where(goals, 1.0, np.where(hopeful, np.maximum(values, MIN_PROBABILITY), 0.0))

    if problem.is_long_run:
        regeneration = _regeneration_state(problem)
        inside[regeneration] = False
        values = solve(0.0)
        values[regeneration] = 0
        if (
            problem.prop.kind == "steady"
            and (weighted := _by_reward(problem, values, regeneration)) is not None
        ):
            values = weighted
        values[regeneration] = max(
            rates_into(graph, values)[regeneration] / (graph.exits[regeneration] or 1.0), MIN_PROBABILITY
        )
        return Probabilities(values, float(values[regeneration]), regeneration)

    deadline = problem.prop.end
    discount = 1 / deadline if deadline > 0 else 0.0
    values = solve(discount)
    # Chernoff's bound on the probability of being in time is tightest when the paths that count just make it.
    for _ in range(min(MAX_DISCOUNT_STEPS, MAX_EDGES_SOLVED // (len(graph.rates) + 1)) if discount else 0):
        discounted = solve(1.5 * discount)
        if not graph.at_start(discounted) < graph.at_start(values) * math.exp(-0.5 * discount * deadline):
            break
        discount, values = 1.5 * discount, discounted
    return Probabilities(values, max(graph.at_start(values), MIN_PROBABILITY), discount=discount)


def _by_reward(problem: Problem, probabilities: Floats, regeneration: int) -> Floats | None:
    """The reward still to come in the cycle, as a share of the most. So a long outage counts for more."""
    graph, _ = problem.lumping
    inside = closed_classes(graph) >= 0
    if not inside[regeneration]:
        return None
    inside[regeneration] = False
    (reward,) = gathered(graph, inside, [np.abs(graph.targets)], ROUGH, problem.cancel)
    if not 0 < reward.max() < math.inf:
        return None
    return np.where(probabilities > 0, np.maximum(reward / reward.max(), MIN_PROBABILITY), 0.0)


def _regeneration_state(problem: Problem) -> int:
    graph, _ = problem.lumping
    task = chain_task(problem, graph, np.zeros(len(graph)))
    walk = take_walk(task, REGENERATION_WALK, problem.stream.branch("regeneration"), problem.cancel)
    regeneration = walk.regeneration()
    return regeneration[0] if regeneration else int(walk.visits["state"][-1])

"""Rare events that change how the model runs, such as a slow mode, a storm or a lapsed overhaul.

They bring the goal no nearer by any distance, so a method that is led by one never favours them, and its
pilot runs never meet them. They may cause most of the failures all the same.
Only weight windows try them.
"""

import math
from collections import Counter

from pyfig.analysis.causes import FLAG, RARE
from pyfig.analysis.facts import Facts
from pyfig.analysis.lifetimes import cumulative_hazard, law_names
from pyfig.analysis.probing import can_fail_without, is_static
from pyfig.system.crossings import variables_written
from pyfig.system.expressions import Const, variables_read

MAX_ALIKE = 2  # from one line of the model; more are components, whose failures are the usual way to fail
MAX_CHANGES = 8  # likewise
WARM_UPS = 5  # in one replication of a long path
RARE_ON_A_PATH = 0.1  # in a pilot run's replication, of which a few dozen may be all that is ever run


def regime_changes(facts: Facts) -> list[str]:
    """In words, those that may or may not happen on the way to this goal."""
    return facts.once("regime changes", lambda: _changes(facts))


def _changes(facts: Facts) -> list[str]:
    problem, network, cause = facts.problem, facts.problem.network, facts.question.cause
    if problem.is_chain or is_static(problem):
        return []
    events = [
        each for each in _rare_events(facts) if network.labels.transitions[each[0]].module in facts.relevant
    ]
    if len(events) > MAX_CHANGES:
        return []
    if cause:  # the way to fail settles whether a cause has struck, though not which of several
        has_struck = any(
            name.startswith(FLAG.partition("{")[0]) for name in variables_read(facts.question.goal)
        )
        own = [each for each in events if each in cause.branches]
        events = events if has_struck and own[1:] else [each for each in events if each not in own]
    transitions = [network.transitions[index] for index, _ in events]
    if len(events) == 1 and not transitions[0].branches[1:]:
        clock = network.operands.clock_index[transitions[0].clock or ""]
        transitions *= may_fail_without(facts, {clock})
    return list(dict.fromkeys(f"the rare event on line {each.position.line}" for each in transitions))


def may_fail_without(facts: Facts, clocks: set[int]) -> bool:
    """A probe fires each clock once, so it cannot fill a queue. A plain path shows that the queue moves."""
    problem, rows = facts.problem, facts.walk.snapshots
    read = sorted(
        problem.network.slots_read((facts.whole or facts).problem.prop.target) & facts.kinds.counters
    )
    return bool((rows[:, read] != rows[:1, read]).any()) or can_fail_without(problem, clocks)


def _rare_events(facts: Facts) -> list[tuple[int, int]]:
    """Transitions and their branches, unless they or their listeners set a variable of the goal."""
    problem, network = facts.problem, facts.problem.network
    horizon = min(problem.deadline, facts.walk.mean_run_length)
    if problem.is_long_run:
        horizon = WARM_UPS * facts.mixing.warm_up / facts.mixing.shortening
    elif horizon == math.inf:
        horizon = float(facts.walk.visits["stay"].sum())
    rare = RARE_ON_A_PATH if problem.is_long_run else RARE
    goal = variables_read((facts.whole or facts).problem.prop.target)
    direct = {
        each.action for each in network.transitions if not each.is_output and variables_written(each) & goal
    }
    alike, events = Counter(each.position for each in network.transitions), []
    for index, transition in enumerate(network.transitions):
        if alike[transition.position] > MAX_ALIKE:
            continue
        clock = network.clocks[network.operands.clock_index[transition.clock]] if transition.clock else None
        is_rare = clock and "dirac" not in law_names(clock) and 0 < cumulative_hazard(clock, horizon) < rare
        if is_rare and transition.action not in direct and not variables_written(transition) & goal:
            events.append((index, 0))
            continue
        usual = max(
            transition.branches,
            key=lambda each: each.probability.value if isinstance(each.probability, Const) else 1,
        )
        for place, branch in enumerate(transition.branches):
            if isinstance(branch.probability, Const) and 0 < branch.probability.value < RARE:
                unusual = (each.target for each in branch.assignments if each not in usual.assignments)
                events += [(index, place)] * goal.isdisjoint(set().union(*map(variables_read, unusual)))
    return events

"""Causes: rare events that reach the goal by another road than the wear of its components.

The same units may be down through wear, or a shock, or a switch that failed. A cause is a rare clock whose
action several modules hear, or a rare branch. The model gets a flag for it, so that the paths with and
without it can be estimated apart.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from pyfig.analysis.lifetimes import cumulative_hazard, law_names
from pyfig.analysis.problem import Problem
from pyfig.analysis.walking import Walk
from pyfig.datatypes import dataclass
from pyfig.network.building import join
from pyfig.system.expressions import TRUE, Const, Expr, Var
from pyfig.system.model import Assignment, Branch, Module, Transition, Variable

RARE = 0.01  # in a run or a branching; a pilot of a few hundred runs cannot be relied on to show it
FLAG = "(cause in {})"


@dataclass(frozen=True)
class Cause:
    branches: tuple[tuple[int, int], ...]  # each is a transition, and which of its branches
    description: str


def find_cause(problem: Problem, walk: Walk) -> Cause | None:
    """All the rare events together. In the long run every one has happened, so none tells paths apart."""
    if problem.is_long_run or not problem.measure.is_additive:
        return None
    network, horizon = problem.network, min(problem.deadline, walk.mean_run_length)
    hearers: dict[str, set[int]] = {}
    for transition, label in zip(network.transitions, network.labels.transitions, strict=True):
        if not transition.is_output:
            hearers.setdefault(transition.action, set()).add(label.module)
    branches: list[tuple[int, int]] = []
    names: dict[str, None] = {}
    for index, transition in enumerate(network.transitions):
        clock = network.clocks[network.operands.clock_index[transition.clock]] if transition.clock else None
        is_shock = (
            clock is not None
            and sum(bool(network.modules[each].clocks) for each in hearers.get(transition.action, ())) > 1
            and "dirac" not in law_names(clock)
            and 0 < cumulative_hazard(clock, horizon if horizon < math.inf else 0.0) < RARE
        )
        for place, branch in enumerate(transition.branches):
            if is_shock or (isinstance(branch.probability, Const) and 0 < branch.probability.value < RARE):
                branches.append((index, place))
                line = transition.position.line
                names[f"[{transition.action}]" if is_shock else f"the rare branch on line {line}"] = None
    listed = " or ".join(list(names)[:3]) + " or the like" * (len(names) > 3)
    return Cause(tuple(branches), listed) if branches else None


def with_flags(modules: Sequence[Module], cause: Cause) -> tuple[tuple[Module, ...], Expr]:
    """The modules with a flag in each that the cause can strike, and the condition that it has."""
    marked, flags, first, chosen = [], [], 0, set(cause.branches)
    for module in modules:
        flag = Variable(FLAG.format(module.name), 0, 1, (0,), True, False, module.position)

        def marks(
            index: int, place: int, _: Transition, first: int = first, name: str = flag.name
        ) -> list[Assignment]:
            return [Assignment(Var(name), TRUE)] if (first + index, place) in chosen else []

        changed = with_assignments(module, marks)
        if changed != module:
            changed = replace(changed, variables=(*module.variables, flag))
            flags.append(Var(flag.name))
        marked.append(changed)
        first += len(module.transitions)
    return tuple(marked), join("or", flags)


def with_assignments(module: Module, more: Callable[[int, int, Transition], list[Assignment]]) -> Module:
    """`more` takes the number of a transition in the module, that of a branch, and the transition."""

    def extended(index: int, transition: Transition) -> tuple[Branch, ...]:
        return tuple(
            replace(branch, assignments=(*branch.assignments, *more(index, place, transition)))
            for place, branch in enumerate(transition.branches)
        )

    transitions = (
        replace(each, branches=extended(index, each)) for index, each in enumerate(module.transitions)
    )
    return replace(module, transitions=tuple(transitions))

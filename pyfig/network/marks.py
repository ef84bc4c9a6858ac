"""Marks, as the tables of the core's ledger: what each reward is multiplied by, besides its weight.

A component's mark is 1 where it is failed. A constant's mark is the score of the path so far.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyfig.arrays import Floats, Ints
from pyfig.datatypes import dataclass
from pyfig.errors import UnsuitableError
from pyfig.network.codes import NONE
from pyfig.statistics.marked import POWERS, Marked
from pyfig.system.expressions import Const, Expr, variables_read
from pyfig.system.model import Law, Module

if TYPE_CHECKING:
    from pyfig.network.network import Network

Modules = tuple[Module, ...]


@dataclass(frozen=True)
class Marks:
    conditions: tuple[Expr, ...] = ()
    # The modules with each constant nudged up and down. They differ only in laws, rates and probabilities.
    nudged: tuple[tuple[Modules, Modules], ...] = ()

    def can_be_read_in(self, modules: Sequence[Module]) -> bool:
        names = {variable.name for module in modules for variable in module.variables}
        return all(variables_read(each) <= names for each in self.conditions)


@dataclass(frozen=True)
class MarkTables:
    """Operands, but for `place_of`. The last three end in an axis of constants, then one of up and down."""

    conditions: Ints
    constants: int
    place_of: Ints  # each clock among those whose laws are moved, or NONE
    rates: Ints  # of each such clock, if it has a rate
    resets: Ints  # three parameters for each
    branches: Ints


class Book:
    """What one simulator's ledger is given, and what it fills in."""

    def __init__(self, marks: MarkTables, pooled: set[int]) -> None:
        self.marks = marks
        watched = np.flatnonzero(marks.place_of != NONE).tolist()
        self.clocks = np.array(sorted(watched, key=lambda clock: clock not in pooled), np.int32)
        self.pooled = len(pooled.intersection(watched))
        self.moments: Floats = np.zeros((1 + len(marks.conditions) + marks.constants, len(POWERS)))
        self.scale: Floats = np.zeros(1)

    def closed(self, values: Floats | None, divisor: float) -> Marked:
        """`values` are the rewards as the engine added them up and divided them, where it did."""
        scale = float(self.scale[0])
        if not np.isfinite(self.moments).all():
            raise UnsuitableError(
                "there is no sensitivity to a constant that is at the very edge of the range of a rate or a "
                "probability: `pyfig compare` shows the answer for several values of it"
            )
        if values is not None:  # an engine that earns behind the ledger's back must not give wrong shares
            gap = abs(scale * self.moments[0, 0] / divisor - values.sum())
            assert gap <= 1e-6 * max(np.abs(values).sum(), scale / divisor), "the ledger does not balance"
        return Marked(scale, tuple(map(tuple, self.moments[1:].tolist())))


def lower_marks(network: "Network", marks: Marks) -> MarkTables:
    compile_all = np.vectorize(network.operands.compile, [np.int32])
    versions = [_parameters(network, modules) for pair in marks.nudged for modules in pair]
    sizes = (len(network.clocks), len(network.tables["resets"]), network.branch_count)
    rates, resets, branches = (
        compile_all(
            np.array([each[table] for each in versions], object).reshape(len(marks.nudged), 2, size, width)
        ).transpose(2, 0, 1, 3)
        for table, (size, width) in enumerate(zip(sizes, (1, 3, 1), strict=True))
    )
    is_moved = (rates[:, :, 0] != rates[:, :, 1]).any(axis=(1, 2))
    for reset in np.flatnonzero((resets[:, :, 0] != resets[:, :, 1]).any(axis=(1, 2))):
        is_moved[network.tables["resets"][reset][0]] = True
    return MarkTables(
        np.array([network.operands.compile(each) for each in marks.conditions], np.int32),
        len(marks.nudged),
        np.where(is_moved, np.cumsum(is_moved) - 1, NONE).astype(np.int32),
        *map(np.ascontiguousarray, (rates[is_moved], resets, branches)),
    )


def _parameters(network: "Network", nudged: Modules) -> tuple[list[Expr], list[Expr], list[Expr]]:
    """In the order of the network's clocks, resets and branches. Set-up's own modules are not nudged."""
    by_name = {module.name: module for module in nudged}
    modules = [by_name.get(module.name, module) for module in network.modules]
    clocks = [clock for module in modules for clock in module.clocks]
    branches = [branch for module in modules for each in module.transitions for branch in each.branches]
    resets = [reset for branch in branches for reset in branch.resets]
    only_law = {reset.clock: reset.law for reset in reversed(resets)}
    firsts = [
        clock.initial or only_law[clock.name]
        for clock, facts in zip(clocks, network.clocks, strict=True)
        if facts.initial != NONE
    ]
    laws: list[Law] = [*firsts, *(reset.law for reset in resets)]
    return (
        [clock.rate or Const(0) for clock in clocks],
        [each for law in laws for each in (*law.parameters, Const(0), Const(0))[:3]],
        [branch.probability for branch in branches],
    )

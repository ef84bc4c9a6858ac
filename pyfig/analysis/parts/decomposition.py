"""An answer that is made of the answers of independent parts."""

import math
from collections.abc import Sequence

import numpy as np

from pyfig.analysis.parts.atoms import GoalReader
from pyfig.analysis.parts.timers import Settings, assigned
from pyfig.arrays import Floats
from pyfig.cancel import Cancel
from pyfig.datatypes import dataclass
from pyfig.exact.circuit import Circuit, expectations
from pyfig.exact.effort import Effort
from pyfig.exact.nodes import Source
from pyfig.exact.shares import as_shares
from pyfig.network.building import join, op
from pyfig.system.expressions import Expr
from pyfig.system.model import Module, Property


@dataclass(frozen=True)
class Part:
    """A question to simulate alone. Its answer is a probability or a share of time."""

    modules: tuple[Module, ...]
    prop: Property
    description: str


@dataclass(frozen=True)
class Structure:
    """The target over the outcomes of the parts."""

    sources: tuple[Source, ...]
    disjuncts: tuple[Expr, ...]  # as they are written in the model
    formulas: tuple[Expr, ...]  # the same over the sources' atoms
    modules: tuple[Module, ...]
    timer: Settings


@dataclass(frozen=True)
class Inputs:
    """The probabilities of the outcomes of each kind of part, at some times or in the long run."""

    rows: tuple[tuple[float, ...] | None, ...]  # None for the outcomes of unsolved parts
    weights: tuple[float, ...] = (1.0,)  # of the times, in an average over them
    is_lifetime: bool = False  # the times are in order, and span the time to failure
    # For each unsolved kind, the number of its outcomes that are asked for. One more comes before them.
    asked: tuple[int, ...] = ()

    def unknowns(self, estimates: Sequence[float]) -> list[float]:
        if len(estimates) != sum(self.asked):
            raise ValueError(f"{sum(self.asked)} estimates are needed, not {len(estimates)}")
        values, first = [], 0
        for count in self.asked:
            own = [min(max(float(each), 0.0), 1.0) for each in estimates[first : first + count]]
            total, first = math.fsum(own), first + count
            values += [max(1 - total, 0.0), *(each / max(total, 1.0) for each in own)]
        return values

    def filled(self, estimates: Sequence[float]) -> list[Floats]:
        unknowns = iter(self.unknowns(estimates))
        return [np.array(row or [next(unknowns)]) for row in self.rows]


@dataclass(frozen=True)
class Decomposition:
    unsolved: tuple[Part, ...]
    description: str
    structure: Structure
    inputs: Inputs
    circuit: Circuit  # of the unsolved outcomes' probabilities, and then of `constants`
    constants: tuple[float, ...]

    def value(self, estimates: Sequence[float] = ()) -> float:
        """The answer, given those of the unsolved parts."""
        return float(self.circuit([*self.inputs.unknowns(estimates), *self.constants])[0])

    def shares(self, branches: Sequence[Expr], estimates: Sequence[float] = ()) -> list[float]:
        """The target is the OR of the branches, and a failure belongs to the first of them that holds.

        With a deadline, that is the first which has held by then. Branches that lie within one unsolved
        part are not told apart, so the first of them has the share of all.
        """
        if len(branches) == 1:
            return [1.0]
        formulas, inputs = self._formulas(branches), self.inputs.filled(estimates)
        work = Effort.modest().operands
        if self.inputs.is_lifetime:
            survivals = [op("not", each) for each in (join("or", formulas), *formulas)]
            circuit = expectations(survivals, self.structure.sources, work, Cancel())
            return as_shares(_causes(*np.broadcast_arrays(*circuit(inputs))))
        ranks = join("max", (op("*", each, -place) for place, each in enumerate(formulas, -len(formulas))))
        firsts = [op("==", ranks, -place) for place in range(-len(formulas), 0)]
        amounts = expectations(firsts, self.structure.sources, work, Cancel())(inputs)
        return as_shares([float(np.sum(np.multiply(each, self.inputs.weights))) for each in amounts])

    def _formulas(self, branches: Sequence[Expr]) -> list[Expr]:
        reader = GoalReader(self.structure.modules)
        known = dict(zip(self.structure.disjuncts, self.structure.formulas, strict=True))
        disjuncts = [reader.disjuncts(assigned(each, self.structure.timer)) for each in branches]
        if not all(each in known for own in disjuncts for each in own):
            raise ValueError("a branch is not made of the target's disjuncts")
        return [join("or", (known[each] for each in own)) for own in disjuncts]


def _causes(system: Floats, *branches: Floats) -> list[float]:
    """Between two times, the system's failures are shared in proportion to the branches' hazards."""
    hazards = np.maximum(np.diff(-np.log(np.maximum(branches, 1e-300)), prepend=0.0), 0.0)
    failures = -np.diff(system, prepend=1.0)
    return [
        float(each)
        for each in hazards @ (np.maximum(failures, 0.0) / np.maximum(hazards.sum(axis=0), 1e-300))
    ]

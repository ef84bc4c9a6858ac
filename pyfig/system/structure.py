"""The structure function of a fault tree: when each node is failed, in terms of the model's variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from pyfig.datatypes import dataclass
from pyfig.system.expressions import Op
from pyfig.system.terms import Term, apply, constant, join

TOP_EVENT = "failed"  # its name in a property


@dataclass(frozen=True, slots=True)
class Vote:
    """Holds if at least `needed` of its inputs do."""

    needed: int
    inputs: tuple["Formula", ...]
    node: str = ""  # the name in the file that stands for it, if one does

    @property
    def op(self) -> str:
        return "or" if self.needed == 1 else "and" if self.needed == len(self.inputs) else "+"


Formula: TypeAlias = str | Term | Vote  # a string names one of the structure's gates


def at_least(needed: int, terms: list[Term]) -> Term:
    if needed in (1, len(terms)):
        return join("or" if needed == 1 else "and", terms)
    return apply(">=", join("+", terms), constant(needed))


@dataclass(frozen=True)
class Structure:
    """Gates refer to each other by name, so a tree of any depth takes linear space."""

    top: str
    nodes: Mapping[str, Formula]  # by the names in the file
    gates: Mapping[str, Vote]  # each after those that it reads

    def failed(self, node: str) -> Term:
        return self._term(self.nodes[node], {})

    def _term(self, formula: Formula, known: dict[int, Term]) -> Term:
        vote = self._resolved(formula)
        if isinstance(vote, Term):
            return vote
        if id(vote) not in known:
            if vote.op == "+":
                term = at_least(vote.needed, [self._term(each, known) for each in vote.inputs])
            else:
                term = join(vote.op, [self._term(each, known) for each in self._operands(vote)])
            if vote.node and isinstance(term.expr, Op):
                term = term._replace(expr=replace(term.expr, node=vote.node))
            known[id(vote)] = term
        return known[id(vote)]

    def _operands(self, vote: Vote) -> list[Term | Vote]:
        """Of an AND or an OR and the like gates beneath it, each once."""
        operands, seen = [], set()
        pending: list[Formula] = [vote]
        while pending:
            operand = self._resolved(pending.pop())
            if id(operand) not in seen:
                seen.add(id(operand))
                if isinstance(operand, Vote) and operand.op == vote.op:
                    pending += reversed(operand.inputs)
                else:
                    operands.append(operand)
        return operands

    def _resolved(self, formula: Formula) -> Term | Vote:
        while isinstance(formula, str) or (isinstance(formula, Vote) and len(formula.inputs) == 1):
            formula = self.gates[formula] if isinstance(formula, str) else formula.inputs[0]
        return formula

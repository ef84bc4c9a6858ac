"""Building modules, and the signals by which they tell each other of a condition."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from pyfig.datatypes import dataclass
from pyfig.formats.source import Token
from pyfig.system.expressions import Element, Var
from pyfig.system.model import Assignment, Branch, Clock, Law, Module, Reset, Transition, Variable
from pyfig.system.terms import Term, apply, constant, join

ALWAYS, NEVER = constant(True), constant(False)

Effects: TypeAlias = Mapping[Term | Clock, Term | int | None]  # a clock is reset, and has no value


def all_of(*terms: Term) -> Term:
    return join("and", terms)


def any_of(*terms: Term) -> Term:
    return join("or", terms)


def negated(term: Term) -> Term:
    return apply("not", term)


def compared(term: Term, op: str, value: int) -> Term:
    return apply(op, term, constant(value))


def stepped(term: Term, step: int) -> Term:
    return join("+", [term, constant(step)]) if step > 0 else apply("-", term, constant(-step))


class Names:
    """The tree's own names, and others like `Pump.life` that are made from them. No two are equal."""

    def __init__(self, own: Iterable[str], reserved: Iterable[str]) -> None:
        self._reserved = set(reserved)
        self._taken = {*own, *self._reserved}
        self._parts: dict[tuple[str, str], str] = {}

    def own(self, name: str) -> str:
        return self.fresh(name) if name in self._reserved else name

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def part(self, owner: str, role: str) -> str:
        """The same at each call. With no role, it is the owner's own name."""
        if role and (owner, role) not in self._parts:
            self._parts[owner, role] = self.fresh(f"{owner}.{role}")
        return self._parts[owner, role] if role else owner

    def flag(self, owner: str, role: str = "") -> Term:
        return Term(Var(self.part(owner, role)), "bool")

    def counter(self, owner: str, role: str = "") -> Term:
        return Term(Var(self.part(owner, role)), "int")

    def urgent(self, owner: str, role: str) -> "Action":
        return Action(self.part(owner, role), True)

    def timed(self, owner: str, role: str) -> "Action":
        return Action(self.part(owner, role), False)


class Action(NamedTuple):
    name: str
    is_urgent: bool


SILENT = Action("", False)


@dataclass(frozen=True)
class Signal:
    """A condition, as the actions that make it true and those that make it false, which alternate."""

    label: str
    rises: tuple[Action, ...]
    falls: tuple[Action, ...]
    initial: bool = False


class ModuleBuilder:
    def __init__(self, names: Names, name: str, at: Token) -> None:
        self.names, self.name, self._position = names, name, at.position
        self._variables: list[Variable] = []
        self._clocks: list[Clock] = []
        self._transitions: list[Transition] = []

    def module(self, is_ordered: bool = True) -> Module:
        parts = tuple(self._variables), tuple(self._clocks), tuple(self._transitions)
        return Module(self.name, *parts, self._position, is_ordered)

    def flag(self, role: str = "", initial: bool = False) -> Term:
        self._declare(role, 0, 1, (int(initial),), is_bool=True)
        return self.names.flag(self.name, role)

    def counter(self, role: str, high: int, low: int = 0) -> Term:
        self._declare(role, low, high, (low,))
        return self.names.counter(self.name, role)

    def array(self, role: str, size: int, high: int) -> str:
        self._declare(role, 0, high, (0,) * size, is_array=True)
        return self.names.part(self.name, role)

    def _declare(
        self,
        role: str,
        low: int,
        high: int,
        initial: tuple[int, ...],
        is_bool: bool = False,
        is_array: bool = False,
    ) -> None:
        name = self.names.part(self.name, role)
        self._variables.append(Variable(name, low, high, initial, is_bool, is_array, self._position))

    def clock(self, role: str, law: Law) -> Clock:
        self._clocks.append(Clock(self.names.part(self.name, role), law, self._position))
        return self._clocks[-1]

    def send(self, action: Action, guard: Term, effects: Effects, clock: Clock | None = None) -> None:
        self._add(action, True, guard, clock, [(1.0, effects)])

    def decide(self, role: str, guard: Term, effects: Effects) -> None:
        """An urgent output that no other module hears."""
        self.send(self.names.urgent(self.name, role), guard, effects)

    def toss(self, guard: Term, probability: float, heads: Effects, tails: Effects) -> None:
        branches = [each for each in ((probability, heads), (1 - probability, tails)) if each[0]]
        self._add(self.names.urgent(self.name, "draws"), True, guard, None, branches)

    def hear(self, actions: Iterable[Action], effects: Effects, guard: Term = ALWAYS) -> None:
        for action in actions:
            self._add(action, False, guard, None, [(1.0, effects)])

    def follow(
        self, signal: Signal, role: str = "", on_rise: Sequence[Clock] = (), on_fall: Sequence[Clock] = ()
    ) -> Term:
        """A variable that holds the signal's value, since a module reads only its own."""
        if not signal.rises and not signal.falls:
            return constant(signal.initial)
        copy = self.flag(role or f"sees_{signal.label}", signal.initial)
        self.hear(signal.rises, {copy: True, **dict.fromkeys(on_rise)})
        self.hear(signal.falls, {copy: False, **dict.fromkeys(on_fall)})
        return copy

    def announce(self, signal: Signal, condition: Term, told: Term) -> None:
        """Send the signal's urgent actions whenever the condition differs from what was told."""
        for actions, value in ((signal.rises, True), (signal.falls, False)):
            guard = all_of(condition, negated(told)) if value else all_of(negated(condition), told)
            for action in actions:
                if action.is_urgent:
                    self.send(action, guard, {told: value})

    def _add(
        self,
        action: Action,
        is_output: bool,
        guard: Term,
        clock: Clock | None,
        branches: list[tuple[float, Effects]],
    ) -> None:
        made = tuple(_branch(*branch) for branch in branches)
        self._transitions.append(
            Transition(
                action.name,
                is_output,
                action.is_urgent,
                guard.expr,
                clock.name if clock else None,
                made,
                self._position,
            )
        )


def _branch(probability: float, effects: Effects) -> Branch:
    assignments, resets = [], []
    for target, value in effects.items():
        if isinstance(target, Clock):
            assert target.initial is not None
            resets.append(Reset(target.name, target.initial))
        else:
            assert isinstance(target.expr, Var | Element) and value is not None
            assignments.append(
                Assignment(target.expr, (value if isinstance(value, Term) else constant(value)).expr)
            )
    return Branch(constant(probability).expr, tuple(assignments), tuple(resets))

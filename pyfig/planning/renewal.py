"""A total up to a rare goal, as two questions that need no run to last until the goal.

Let the model begin again whenever it meets the goal. By the renewal reward theorem, with no approximation,

    C(r U b) = MTTF(b) S(r), where S is that of the model which begins again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from pyfig.datatypes import dataclass
from pyfig.errors import Position
from pyfig.exact.semi_markov import first_laws
from pyfig.planning.reductions import negated
from pyfig.system.expressions import TRUE, Const, Element, Var
from pyfig.system.model import Assignment, Branch, Module, Property, Reset, System, Transition

AGAIN = "(begin again)"


@dataclass(frozen=True)
class Renewal:
    mean_time: Property  # of the model as it is
    system: System  # that begins again
    rate: Property


def as_renewal(system: System, prop: Property) -> Renewal | None:
    """None for any other property, and if a first law reads a variable, since a reset could not repeat it."""
    if prop.kind != "total" or prop.end < math.inf or prop.hold == TRUE:
        return None
    goal, at, modules = negated(prop.hold), Position(system.file, 1), []
    for module in system.modules:
        rated = {each.name for each in module.clocks if each.rate is not None}
        resets = tuple(Reset(name, law) for name, law in first_laws(module).items() if name not in rated)
        if any(each.law.constants is None for each in resets):
            return None
        anew = Branch(Const(1.0), tuple(_first_values(module)), resets)
        heard = Transition(AGAIN, False, True, TRUE, None, (anew,), at)
        modules.append(replace(module, transitions=(*module.transitions, heard)))
    # It comes last, so it sees the goal only in a state that is otherwise stable.
    sent = Transition(AGAIN, True, True, goal, None, (Branch(Const(1.0), (), ()),), at)
    modules.append(Module(AGAIN, (), (), (sent,), at, is_ordered=True))
    plain = replace(prop, hold=TRUE, bound=None)
    return Renewal(
        replace(plain, kind="mttf", target=goal, is_numeric=False),
        replace(system, modules=tuple(modules)),
        replace(plain, kind="steady"),
    )


def _first_values(module: Module) -> Iterator[Assignment]:
    for each in module.variables:
        for index, value in enumerate(each.initial):
            place = Element(each.name, Const(index)) if each.is_array else Var(each.name)
            yield Assignment(place, Const(bool(value) if each.is_bool else value))

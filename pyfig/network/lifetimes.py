"""Figures about the clocks' laws that set-up reasons with."""

from pyfig._ext.laws import describe
from pyfig.language.expressions import Const
from pyfig.language.model import Law
from pyfig.network.codes import LAWS
from pyfig.network.network import ClockFacts

BOUNDED_LAWS = frozenset({"dirac", "uniform"})


def mean_lifetime(clock: ClockFacts) -> float | None:
    """The longest among its laws that read no variable."""
    return max((figures[0] for law in clock.laws if (figures := _describe(law, 1.0))), default=None)


def hazard_by(clock: ClockFacts, age: float) -> float:
    """The greatest among its laws that read no variable."""
    return max((figures[1] for law in clock.laws if (figures := _describe(law, age))), default=0.0)


def law_names(clock: ClockFacts) -> set[str]:
    return {law.name for law in clock.laws}


def _describe(law: Law, age: float) -> tuple[float, float, float] | None:
    values = [float(parameter.value) for parameter in law.parameters if isinstance(parameter, Const)]
    if len(values) < len(law.parameters):
        return None
    a, b, c = [*values, 0.0, 0.0][:3]
    return describe(LAWS.index(law.name), a, b, c, age)

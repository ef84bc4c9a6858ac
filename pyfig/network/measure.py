"""A change of measure, in the form that the compiled step follows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from pyfig.language.expressions import Expr
from pyfig.language.model import Law

FASTER = "faster"  # as a law's name: the clock's own law, with its hazard rate times the one parameter


@dataclass(frozen=True)
class Regime:
    """One state of a governor. A law here is for the time that remains."""

    following: Expr  # the number of the next regime, asked in each stable state
    clocks: Mapping[int, Law] = field(default_factory=dict)
    branches: Mapping[int, tuple[Expr, ...]] = field(default_factory=dict)  # weights, by transition


@dataclass(frozen=True)
class Measure:
    regimes: tuple[Regime, ...]
    kinds: Mapping[int, Hashable] = field(default_factory=dict)  # clocks of different kinds share no pool

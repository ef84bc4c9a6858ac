"""A change of measure, in the form that the compiled step follows."""

from collections.abc import Mapping
from dataclasses import field

from pyfig.datatypes import dataclass
from pyfig.system.expressions import Expr
from pyfig.system.model import Law

FASTER = "faster"  # as a law's name: the clock's own law, with its hazard rate times the one parameter


@dataclass(frozen=True)
class Regime:
    """One state of a governor. A law here is for the time that remains."""

    following: Expr  # the number of the next regime, asked in each stable state
    clocks: Mapping[int, Law] = field(default_factory=dict)
    branches: Mapping[int, tuple[Expr, ...]] = field(default_factory=dict)  # weights, by transition


@dataclass(frozen=True)
class ChangeOfMeasure:
    """With thinning, only that share of the excursions from regime 0 are biased and may count a hit.

    The others run in the last regime. A run of many excursions needs this: if all were biased, it would
    always hit in the first few, and never show what the later ones add.
    """

    regimes: tuple[Regime, ...]
    kinds: Mapping[int, int] = field(default_factory=dict)  # clocks of different kinds share no pool
    thinning: float = 1.0

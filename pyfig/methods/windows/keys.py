"""The key of a state's cell: a whole number whose digits are coarse readings of the state."""

import math
from collections.abc import Mapping
from dataclasses import field

from pyfig.datatypes import dataclass
from pyfig.network.building import op
from pyfig.system.expressions import Expr


@dataclass(frozen=True)
class Key:
    expr: Expr
    description: str
    stride: float  # above the digits that read the state; those that read the time are its multiples
    tick: float = math.inf  # in steps of which it reads the time
    # The clocks whose ages it reads, each with the step. A step of 0 reads the cumulative hazard instead.
    aged: Mapping[int, float] = field(default_factory=dict)
    is_race: bool = False  # particles are split for lasting, so copies must not share their clocks' times
    nearness: tuple[Expr, ...] = ()  # minus the distance, if the nearest clocks are to be tried apart


def digit(value: Expr, unit: float, radix: int) -> Expr:
    """The value in whole units, kept from 0 to one below the radix."""
    return op("floor", op("max", op("min", op("+", op("*", value, 1 / unit), 0.5), radix - 1), 0))

"""The laws that a clock can be drawn from."""

import math
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType

from pyfig.datatypes import dataclass

NORMAL_FLOOR = 1e-6  # a smaller draw from a normal law becomes this


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    requirement: str
    accepts: Callable[[float], bool]


def _positive(name: str) -> Parameter:
    return Parameter(name, "greater than 0", lambda value: value > 0)


def _not_negative(name: str) -> Parameter:
    return Parameter(name, "at least 0", lambda value: value >= 0)


def _real(name: str) -> Parameter:
    return Parameter(name, "finite", math.isfinite)


_STAGES = Parameter("k", "a whole number from 1 up", lambda value: value >= 1 and value == int(value))
_PROBABILITY = Parameter("p", "between 0 and 1", lambda value: 0 <= value <= 1)

LAWS: Mapping[str, tuple[Parameter, ...]] = MappingProxyType(
    {
        "exponential": (_not_negative("rate"),),
        "uniform": (_not_negative("low"), _not_negative("high")),
        "erlang": (_STAGES, _positive("rate")),
        "gamma": (_positive("shape"), _positive("scale")),
        "weibull": (_positive("shape"), _positive("scale")),
        "rayleigh": (_positive("sigma"),),
        "lognormal": (_real("mu"), _positive("sigma")),
        "hyperexponential2": (_PROBABILITY, _positive("rate1"), _positive("rate2")),
        "dirac": (_not_negative("t"),),
        "normal": (_real("mean"), _positive("sd")),
    }
)


def signature(name: str) -> str:
    return f"{name}({', '.join(parameter.name for parameter in LAWS[name])})"


def parameter_problem(name: str, values: Sequence[float | None]) -> str | None:
    """Why these are not valid parameters of the law, if they aren't. None stands for an unknown value."""
    for parameter, value in zip(LAWS[name], values, strict=True):
        if value is not None and not (math.isfinite(value) and parameter.accepts(value)):
            return f"in {signature(name)}, {parameter.name} must be {parameter.requirement}, not {value:g}"
    if name == "uniform" and values[0] is not None and values[1] is not None and values[0] > values[1]:
        return f"in {signature(name)}, low must not exceed high, but {values[0]:g} > {values[1]:g}"
    return None


def never_expires(name: str, values: Sequence[float] | None) -> bool:
    """Whether this is exponential(0), as for a cold spare. None stands for parameters that read variables."""
    return name == "exponential" and values is not None and values[0] == 0


def normal_mass_below_floor(mean: float, sd: float) -> float:
    return 0.5 * math.erfc((mean - NORMAL_FLOOR) / (sd * math.sqrt(2)))

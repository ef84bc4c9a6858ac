"""Thresholds as the user writes them: `3,5,7`, `3:4,5:2` or `[(3:4),(5:2)]`."""

import math
import re
from itertools import pairwise

from pyfig.datatypes import dataclass
from pyfig.errors import PyfigError
from pyfig.methods.thresholds.efforts import MAX_EFFORT
from pyfig.methods.thresholds.selection import MAX_LEVELS


@dataclass(frozen=True)
class Given:
    values: tuple[float, ...]
    efforts: tuple[int | None, ...]


def parse_thresholds(text: str) -> Given:
    items = re.sub(r"[][()\s]", "", text).split(",")
    if len(items) >= MAX_LEVELS:
        raise PyfigError(f"there are {len(items):,} thresholds, and the limit is {MAX_LEVELS - 1:,}")
    values: list[float] = []
    efforts: list[int | None] = []
    for item in items:
        value, colon, effort = item.partition(":")
        try:
            values.append(float(value))
            efforts.append(int(effort) if colon else None)
        except ValueError:
            raise PyfigError(
                f"thresholds must be auto, smc, es, or values such as 3,5,7 or 3:4,5:2, not {item[:40]!r}"
            ) from None
    if not all(map(math.isfinite, values)) or any(low >= high for low, high in pairwise(values)):
        raise PyfigError(f"thresholds must be finite and increasing, unlike {text[:80]!r}")
    if any(effort is not None and not 1 <= effort <= MAX_EFFORT for effort in efforts):
        raise PyfigError(f"a threshold's effort must be from 1 to {MAX_EFFORT:,}")
    return Given(tuple(values), tuple(efforts))

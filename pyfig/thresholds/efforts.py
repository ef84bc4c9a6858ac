"""Split factors from the chances of rising, as in Expected Success (Budde, D'Argenio and Hartmanns, 2017)."""

import math
from dataclasses import replace

from pyfig.thresholds.ladder import Ladder

FINE_CHANCE = 0.65  # a pilot that aims at this stops at every step of a discrete importance function
LARGE_SPLIT, MOST_SPLIT = 10, 2000


def split_factors(ladder: Ladder) -> list[int]:
    """For each threshold, one over the chance of rising from it, with the rounding carried to the next."""
    factors, carried = [], 1.0
    for chance in ladder.chances[1:]:
        wanted = carried / chance
        # Many retrials of one state share its luck, so a hard level is worth fewer than it seems to need.
        wanted = min(wanted, LARGE_SPLIT * (wanted / LARGE_SPLIT) ** 0.8, MOST_SPLIT)
        factors.append(max(round(wanted), 1))
        carried = wanted / factors[-1]
    return factors


def expected_success(fine: Ladder) -> Ladder:
    """Keep the steps of a fine ladder that call for a split."""
    kept = [level for level, factor in enumerate(split_factors(fine), 1) if factor > 1]
    spans = zip([0, *kept], [*kept, len(fine.chances)], strict=True)
    return replace(
        fine,
        thresholds=tuple(fine.thresholds[level - 1] for level in kept),
        chances=tuple(math.prod(fine.chances[first:end]) for first, end in spans),
    )

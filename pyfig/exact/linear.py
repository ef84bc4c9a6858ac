"""What a chain gathers before it leaves a set of states, accurate in every entry however small."""

import numpy as np

from pyfig._ext.linear import eliminate, iterate
from pyfig.analysis.graph import Graph
from pyfig.arrays import Flags, Floats, Ints
from pyfig.cancel import Cancel
from pyfig.datatypes import dataclass
from pyfig.errors import TooLargeError

CHEAP_ELIMINATION = 2e8  # operations, below which nothing else is worth trying
OPERATIONS_A_VISIT = 6  # to an edge in a sweep, which costs more than one within a band


@dataclass(frozen=True)
class Means:
    """What a solution may cost, and how exact it has to be."""

    operations: float
    megabytes: int
    tolerance: float
    accepts_rough: bool


EXACT = Means(operations=1e11, megabytes=1500, tolerance=1e-9, accepts_rough=False)
QUICK = Means(operations=1.5e9, megabytes=100, tolerance=1e-7, accepts_rough=False)
ROUGH = Means(operations=1.5e9, megabytes=100, tolerance=1e-2, accepts_rough=True)


@dataclass(frozen=True)
class _System:
    sources: Ints
    destinations: Ints
    rates: Floats
    leaks: Floats
    gains: Floats


def gathered(
    graph: Graph,
    inside: Flags,
    gains: list[Floats],
    means: Means,
    cancel: Cancel,
    discount: float | Floats = 0.0,
) -> list[Floats]:
    """For each gain, which is a rate in each state, its expected total until the chain is not inside.

    Gains are not negative, and the chain can leave from every state inside. With a discount, it also
    leaves at that rate.
    """
    results = np.zeros((len(gains), len(graph)))
    if inside.any():
        within = inside[graph.sources] & inside[graph.destinations]
        number = (np.cumsum(inside) - 1).astype(np.int32)
        system = _System(
            number[graph.sources[within]],
            number[graph.destinations[within]],
            graph.rates[within],
            (graph.row_sums(np.where(within, 0.0, graph.rates)) + discount)[inside],
            np.column_stack([gain[inside] for gain in gains]).astype(np.float64),
        )
        results[:, inside] = _solve(system, means, cancel).T
        cancel.check()
    return list(results)


def rates_into(graph: Graph, worth: Floats | Flags) -> Floats:
    """As a gain, this gathers the worth of the state that the chain leaves to."""
    return graph.row_sums(graph.rates * worth[graph.destinations])


def _solve(system: _System, means: Means, cancel: Cancel) -> Floats:
    ranks = np.arange(len(system.leaks), dtype=np.int32)
    cost, width = _band_cost(system, ranks)
    if cost > CHEAP_ELIMINATION:
        narrow = _narrow_order(system)
        if _band_cost(system, narrow) < (cost, width):
            ranks, (cost, width) = narrow, _band_cost(system, narrow)
    fits = cost <= means.operations and 8 * len(ranks) * (2 * width + 1) <= 1e6 * means.megabytes
    if not (fits and cost <= means.operations / 20):
        solution, error = _iterate(system, cost / 4 if fits else means.operations, means.tolerance, cancel)
        if error <= means.tolerance or (means.accepts_rough and not fits):
            return solution
    if not fits:
        cancel.check()
        raise TooLargeError(
            f"the Markov chain is too large to solve: its {len(ranks):,} states are too closely linked "
            "to eliminate, and iteration did not converge; use a simulation engine"
        )
    band = np.zeros((len(ranks), 2 * width + 1))
    rows = ranks[system.sources]
    band[rows, ranks[system.destinations] - rows + width] = system.rates
    order = np.argsort(ranks)
    gains = np.ascontiguousarray(system.gains[order])
    eliminate(band, _ends(system, ranks), system.leaks[order], gains, cancel.cell)
    return gains[ranks]


def _narrow_order(system: _System) -> Ints:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = len(system.leaks)
    links = csr_array((np.ones(len(system.rates)), (system.sources, system.destinations)), shape=(size, size))
    return np.argsort(reverse_cuthill_mckee(links)).astype(np.int32)


def _ends(system: _System, ranks: Ints) -> Ints:
    one, other = ranks[system.sources], ranks[system.destinations]
    last = np.arange(len(ranks), dtype=np.int32)
    np.maximum.at(last, np.minimum(one, other), np.maximum(one, other))
    return (np.maximum.accumulate(last) + 1).astype(np.int32)


def _band_cost(system: _System, ranks: Ints) -> tuple[float, int]:
    widths = _ends(system, ranks) - np.arange(1, len(ranks) + 1)
    return float(np.sum(widths.astype(np.float64) ** 2)), int(widths.max())


def _iterate(system: _System, operations: float, tolerance: float, cancel: Cancel) -> tuple[Floats, float]:
    size = len(system.leaks)
    exits = np.bincount(system.sources, system.rates, size) + system.leaks
    # Gains mostly lie far from the start, so sweep from the last state found to the first.
    offsets = np.searchsorted(size - 1 - system.sources[::-1], np.arange(size + 1)).astype(np.int32)
    destinations = (size - 1 - system.destinations[::-1]).astype(np.int32)
    probabilities = (system.rates / exits[system.sources])[::-1].copy()
    columns = system.gains.shape[1]
    sweeps = int(operations / (OPERATIONS_A_VISIT * columns * (len(probabilities) + size))) + 2
    solution, error = np.zeros((columns, size)), 0.0
    for gain, row in zip(system.gains.T, solution, strict=True):
        increments = (gain / exits)[::-1].copy()
        error = max(
            error,
            iterate(offsets, destinations, probabilities, increments, row, sweeps, tolerance, cancel.cell),
        )
    return solution.T[::-1], error

"""Which clocks race in pools and which as timers, and their rows in ext/pyfig/_ext/tables.pxd."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from pyfig.datatypes import dataclass
from pyfig.errors import UnsuitableError
from pyfig.network.change import FASTER, ChangeOfMeasure
from pyfig.network.codes import CELL, FIXED, HELD, NONE, RATED
from pyfig.network.network import ClockFacts, Network
from pyfig.network.operands import Operands
from pyfig.system.expressions import Const, Expr, Reading, walk

MAX_COUNTED = 8  # pools that one measure treats alike; each is looked at in every step, and a tree is not
MAX_ALONE = 10  # exponential clocks in all, where each is quicker as a pool of its own


@dataclass(frozen=True)
class Pool:
    members: tuple[int, ...]
    rate: float | None  # of each member, or None for a sum tree


@dataclass(frozen=True)
class Race:
    pools: list[Pool]
    timers: list[int]


@dataclass(frozen=True)
class Layout:
    clocks: list[tuple[int, ...]]
    pools: list[tuple[int, ...]]
    words: int
    nodes: int
    held_rates: int


def sort_clocks(network: Network, measure: ChangeOfMeasure | None, read: Sequence[Expr]) -> Race:
    """Clocks share a pool if they are exponential under every measure, and each measure treats them alike."""
    aged = _ages_read(read) if any(map(_is_held, network.clocks)) else set()
    by_measure: dict[tuple[Hashable, ...], dict[float | None, list[int]]] = defaultdict(
        lambda: defaultdict(list)
    )
    timers, pools = [], []
    for index, clock in enumerate(network.clocks):
        changes = [regime.clocks.get(index) for regime in measure.regimes] if measure else []
        names = {law.name for law in changes if law}
        is_pooled = clock.is_rated or clock.rate is not None or (_is_held(clock) and clock.name not in aged)
        if not is_pooled or names - {FASTER, "exponential"}:
            if clock.is_rated:
                raise UnsuitableError(
                    f"{clock.name} has a rate, which only {FASTER}(k) or an exponential law can change"
                )
            timers.append(index)
        elif "exponential" in names and clock.rate is None:
            pools.append(Pool((index,), None))
        else:
            # Comparing laws that read variables could take long, and those are rarely shared.
            keys = [law if not law or isinstance(law.parameters[0], Const) else id(law) for law in changes]
            kind = measure.kinds.get(index) if measure else None
            by_measure["exponential" not in names, kind, *keys][clock.rate].append(index)
    pooled = sorted(set(range(len(network.clocks))) - set(timers))
    if measure is None and len(pooled) <= MAX_ALONE:
        return Race([Pool((index,), None) for index in pooled], timers)
    for (may_merge, *_), by_rate in by_measure.items():
        pools += _merged(by_rate) if may_merge else [Pool(tuple(own), rate) for rate, own in by_rate.items()]
    return Race(pools, timers)


def _merged(by_rate: dict[float | None, list[int]]) -> list[Pool]:
    """Where there are many rates, only the largest sets of like clocks are counted."""
    constants = sorted((rate for rate in by_rate if rate is not None), key=lambda rate: -len(by_rate[rate]))
    counted = set(constants if len(constants) <= MAX_COUNTED else constants[: MAX_COUNTED // 4])
    others = sorted(index for rate, own in by_rate.items() if rate not in counted for index in own)
    pools = [Pool(tuple(own), rate) for rate, own in by_rate.items() if rate in counted]
    return pools + [Pool(tuple(others), None)] * bool(others)


def _is_held(clock: ClockFacts) -> bool:
    is_exponential = {law.name for law in clock.laws} == {"exponential"}
    return is_exponential and clock.rate is None and not clock.is_rated


def _ages_read(exprs: Sequence[Expr]) -> set[str]:
    return {node.name for expr in exprs for node in walk(expr) if isinstance(node, Reading)}


def lay_out(network: Network, operands: Operands, race: Race) -> Layout:
    """Call once all the cells are made, since held rates come after them."""
    places = {clock: (NONE, timer) for timer, clock in enumerate(race.timers)}
    pool_rows: list[tuple[int, ...]] = []
    words = nodes = 0
    for number, pool in enumerate(race.pools):
        size = len(pool.members)
        only = pool.members[0] if size == 1 else NONE
        leaves = 1 << (size - 1).bit_length() if pool.rate is None else 0
        first = nodes if leaves else 64 * words
        operands.numbers[number] = 1.0 if pool.rate is None else pool.rate
        pool_rows.append((first, size, leaves, operands.span(pool.members)[0], only))
        places |= {clock: (number, place) for place, clock in enumerate(pool.members, first + leaves)}
        if leaves == 1:
            places[only] = number, NONE
        nodes, words = nodes + 2 * leaves, words + (0 if leaves else (size + 63) // 64)
    holders = [at for at, clock in enumerate(network.clocks) if places[at][0] != NONE and _is_held(clock)]
    held = {clock: cell for cell, clock in enumerate(holders, len(operands.cells))}
    first_since = len(operands.cells) + len(held)
    rows: list[tuple[int, ...]] = []
    for index, clock in enumerate(network.clocks):
        source, rate = RATED if clock.is_rated else FIXED, NONE
        if index in held:
            source, rate = HELD, held[index] << 2 | CELL
        elif places[index][0] != NONE:
            rate = operands.compile(clock.laws[0].parameters[0])
        rows.append(
            (clock.group, *places[index], clock.initial, source, rate, held.get(index, first_since + index))
        )
    return Layout(rows, pool_rows, words, nodes, len(held))

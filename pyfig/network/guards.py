"""Groups of guards, indexed so that finding the enabled transition doesn't try them all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import field

from pyfig.datatypes import dataclass
from pyfig.network.codes import NONE, SLOT
from pyfig.network.operands import Operands
from pyfig.system.expressions import TRUE, Const, Expr, Op, conjuncts

MIN_TO_INDEX = 4
MAX_CANDIDATES_A_GUARD = 8  # guards without the key are repeated in every bucket


@dataclass
class Groups:
    operands: Operands
    zero_slot: int
    rows: list[tuple[int, ...]] = field(default_factory=list)
    candidates: list[tuple[int, ...]] = field(default_factory=list)

    def add(self, module: int, guards: Sequence[tuple[int, Expr]]) -> int:
        """A group of (transition, guard) pairs, in the order that they are tried."""
        conjunctions = [
            (transition, () if guard == TRUE else conjuncts(guard)) for transition, guard in guards
        ]
        key, values = self._best_key([parts for _, parts in conjunctions])
        known = [value for value in values if value is not None]
        low, size = (min(known), max(known) - min(known) + 1) if known else (0, 0)
        buckets: list[list[tuple[int, ...]]] = [[] for _ in range(size + 1)]
        for (transition, parts), value in zip(conjunctions, values, strict=True):
            rest = [part for part in parts if value is None or self._equation(part) != (key, value)]
            candidate = self._candidate(transition, rest)
            for bucket in buckets if value is None else [buckets[value - low]]:
                bucket.append(candidate)
        bounds = [len(self.candidates)]
        for bucket in buckets:
            self.candidates.extend(bucket)
            bounds.append(len(self.candidates))
        self.rows.append((module, key, low, size, self.operands.span(bounds)[0]))
        return len(self.rows) - 1

    def slots_read(self, guards: Sequence[tuple[int, Expr]]) -> set[int]:
        spans = {
            span for _, guard in guards for span in self.operands.facts(self.operands.compile(guard)).reads
        }
        return {(first >> 2) + offset for first, size in spans for offset in range(size)}

    def _best_key(self, conjunctions: list[tuple[Expr, ...]]) -> tuple[int, list[int | None]]:
        """The operand that most guards fix, and the value that each guard fixes it at."""
        unindexed: tuple[int, list[int | None]] = NONE, [None] * len(conjunctions)
        if len(conjunctions) < MIN_TO_INDEX:
            return unindexed
        fixed = [dict(filter(None, map(self._equation, parts))) for parts in conjunctions]
        spread = Counter(key for key, _ in {pair for equations in fixed for pair in equations.items()})
        if not spread:
            return unindexed
        key = max(sorted(spread), key=spread.__getitem__)
        values = [equations.get(key) for equations in fixed]
        known = [value for value in values if value is not None]
        size = max(known) - min(known) + 1
        if size * (1 + values.count(None)) > MAX_CANDIDATES_A_GUARD * len(values):
            return unindexed
        return key, values

    def _equation(self, part: Expr) -> tuple[int, int] | None:
        """An operand that is always whole and never faults, and the value that `part` requires of it."""
        test = self.operands.range_test(part)
        if test:
            return (test[0] << 2 | SLOT, test[1]) if test[1] == test[2] else None
        if isinstance(part, Op) and part.op == "==":
            left, right = part.args
            is_whole = isinstance(right, Const) and isinstance(right.value, int) and abs(right.value) < 2**30
            if isinstance(right, Const) and is_whole and not isinstance(left, Op):
                operand = self.operands.compile(left)
                return (operand, int(right.value)) if self.operands.facts(operand).is_cacheable else None
        return None

    def _candidate(self, transition: int, parts: list[Expr]) -> tuple[int, ...]:
        tests: list[int] = []
        rest = []
        for part in parts:
            test = self.operands.range_test(part)
            if test and len(tests) < 6:
                width = test[2] - test[1]
                tests += [test[0], test[1], width - 2**32 if width >= 2**31 else width]
            else:
                rest.append(part)
        tests += [self.zero_slot, 0, 0] * 2
        if not rest:
            return transition, *tests[:6], NONE
        return transition, *tests[:6], self.operands.compile(Op("and", tuple(rest)) if rest[1:] else rest[0])

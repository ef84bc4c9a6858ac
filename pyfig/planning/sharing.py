"""Sharing out the work: among the ways to fail in set-up, and then among their replications.

If term i has the elasticity e_i and costs c_i alone, the whole is cheapest when its work is in proportion to
e_i sqrt(c_i), and then costs the square of their sum (Neyman, 1934).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from pyfig.datatypes import dataclass
from pyfig.planning.combination import NEGLIGIBLE, Formula
from pyfig.planning.pilot import TO_TEN_PERCENT, Pilot
from pyfig.planning.selection import PATIENCE, Selection
from pyfig.statistics.intervals import MIN_EFFECTIVE, MIN_REPLICATIONS, Interval

MAX_SET_UP = 6e9
SAMPLE_WORK = 1e6  # that a sample is kept to, where each term can spare the replications
MAX_EXCESS, MAX_SAMPLE_WORK = 0.3, 1e8  # of a sample's work, in terms that get more than they need
LEAST_SHARE = 0.05  # of the work, that the terms get evenly, since a pilot run may underrate one
STEP = 1e-3  # of a term, for its elasticity


@dataclass(frozen=True)
class Draft:
    """The selections for all the terms of an estimate."""

    selections: Sequence[Selection]
    descriptions: Sequence[str]
    formula: Formula

    @property
    def pilots(self) -> list[Pilot]:
        return [each.leader for each in self.selections]

    @property
    def intervals(self) -> list[Interval]:
        return [each.interval for each in self.pilots]

    @property
    def interval(self) -> Interval:
        return self.intervals[0] if self._is_single else self.formula.interval(self.intervals)

    @property
    def _is_single(self) -> bool:
        return len(self.selections) == 1 and not self.formula.parts

    def elasticities(self) -> list[float]:
        """For a term with no hits, the share of the answer that it might be, unless that is negligible."""
        if self._is_single:
            return [1.0]
        pilots, formula = self.pilots, self.formula
        nudged = [
            replace(each.interval, low=each.interval.estimate * (1 - STEP), high=each.interval.estimate)
            if each.sums.hits
            else each.interval
            for each in pilots
        ]
        total = abs(formula.amount(nudged))
        if not 0 < total < math.inf:
            return [1.0] * len(pilots)
        shares = [max(moves) / total for moves in formula.moves(nudged)]
        return [
            share / STEP if pilot.sums.hits else min(share, 1.0) * (share > NEGLIGIBLE)
            for pilot, share in zip(pilots, shares, strict=True)
        ]

    def refine(self, max_work: float = MAX_SET_UP, *, is_needed: bool = True) -> None:
        """Try more candidates where the cost is, while set-up has cost less than the estimate would.

        If the estimate is needed, no way to fail is left to plain runs that never see it.
        """
        set_up, waiting = self.selections[0].facts.set_up, set(range(len(self.selections)))
        began = set_up.work
        for selection in self.selections:
            while not selection.pilots and selection.advance():
                pass
        while waiting:
            roots = self._roots()
            index = max(sorted(waiting), key=lambda at: (roots[at], -len(self.selections[at].pilots)))
            # Only those that still have candidates can get cheaper.
            saving = sum(roots) ** 2 - sum(root for at, root in enumerate(roots) if at not in waiting) ** 2
            saving = math.inf if roots[index] == math.inf else 0.0 if math.isnan(saving) else saving
            is_untried = roots[index] == math.inf and self.selections[index].has_only_plain_runs
            if set_up.work - began >= min(PATIENCE * saving, max_work) and not (is_untried and is_needed):
                return
            if not self.selections[index].advance():
                waiting.remove(index)

    def sharpen(self, error: float, max_work: float) -> None:
        """Carry the leaders' pilot runs on, until together they have this relative standard error."""
        roots, elasticities = self._roots(), self.elasticities()
        total = sum(root for root in roots if root < math.inf)
        for selection, root, elasticity in zip(self.selections, roots, elasticities, strict=True):
            leader = selection.leader
            if 0 < root < math.inf:
                share, variance = root / total, leader.variance * leader.simulation.spec.shortening
                effective = variance / (1 + variance) * elasticity**2 / share / error**2
                longer = leader.continued(selection.facts, leader.work + share * max_work, effective)
                selection.pilots[selection.pilots.index(leader)] = longer

    def repeats(self) -> tuple[list[int], float]:
        """The replications of each term in a sample, and the relative variance of a sample."""
        pilots, elasticities = self.pilots, self.elasticities()
        if self._is_single:
            return [1], pilots[0].variance
        works = [each.replication_work for each in pilots]
        spreads = [
            elasticity * math.sqrt(each.variance) if each.sums.hits else 0.0
            for each, elasticity in zip(pilots, elasticities, strict=True)
        ]
        total = sum(spread * math.sqrt(work) for spread, work in zip(spreads, works, strict=True))
        budget = TO_TEN_PERCENT * total**2 or MIN_REPLICATIONS * sum(works)
        counts = []
        for pilot, spread, work, elasticity in zip(pilots, spreads, works, elasticities, strict=True):
            count = max(
                TO_TEN_PERCENT * total * spread / math.sqrt(work), LEAST_SHARE * budget / len(works) / work
            )
            if elasticity > NEGLIGIBLE:  # it has to earn trust by itself
                trusted = 2 * MIN_EFFECTIVE * (1 + pilot.variance) if pilot.sums.hits else budget / work
                count = max(
                    count,
                    trusted,
                    replace(
                        pilot.simulation, spec=replace(pilot.simulation.spec, work=work)
                    ).min_replications,
                )
            counts.append(count)
        spent = sum(count * work for count, work in zip(counts, works, strict=True))
        samples = max(min(counts), MIN_REPLICATIONS, min(spent / SAMPLE_WORK, 4 * min(counts)))
        # A term that needs less than a replication in each sample still gets one, so samples must be large.
        excess = sum(work for count, work in zip(counts, works, strict=True) if count < samples)
        samples = min(samples, spent / min(excess / MAX_EXCESS, MAX_SAMPLE_WORK)) if excess else samples
        repeats = [max(round(count / samples), 1) for count in counts]
        variance = sum(spread**2 / each for spread, each in zip(spreads, repeats, strict=True))
        is_blind = any(each and not pilot.sums.hits for pilot, each in zip(pilots, elasticities, strict=True))
        return repeats, math.inf if is_blind else variance

    def _roots(self) -> list[float]:
        pairs = zip(self.selections, self.elasticities(), strict=True)
        return [elasticity * math.sqrt(each.cost) if elasticity else 0.0 for each, elasticity in pairs]

"""Ready-made changes of measure, after Obal and Sanders (1994)."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from pyfig.analysis.cuts import Cuts
from pyfig.analysis.cycles import Cycles
from pyfig.analysis.facts import Facts
from pyfig.analysis.first_order import FirstOrder
from pyfig.analysis.kinds import numbered
from pyfig.analysis.lifetimes import cumulative_hazard, law_names, mean_lifetime, tail_length
from pyfig.analysis.probing import is_static
from pyfig.analysis.problem import Problem
from pyfig.analysis.roles import Roles
from pyfig.analysis.walking import take_walk
from pyfig.datatypes import dataclass
from pyfig.methods.importance.automatic import roles_of
from pyfig.methods.importance.function import Importance, network_task
from pyfig.methods.method import Method
from pyfig.methods.sampling.patterns import matching
from pyfig.methods.spec import Spec
from pyfig.network.building import join, op
from pyfig.network.change import FASTER, ChangeOfMeasure, Regime
from pyfig.system.expressions import Const, Expr
from pyfig.system.model import Law

FORCED_HAZARD = math.log(5)  # so that the first failure is in time with a probability of 0.8
FAIR_HAZARD = 0.4  # shared among the kinds of failure; much more could give the weights infinite variance
LONG_TAIL = 1.05
BIASED_EXCURSIONS = 2.0  # in a run
MANY_EXCURSIONS = 20
EXCURSION_WALKS, MIN_ENDS = (10_000, 300_000), 5
RARE_BRANCH = 0.1
BRANCHES_TAKEN = 4  # of the rare ones, in a run of a model that has nothing but branches
MAX_REPAIR_SPEEDS = 6
MAX_FACTOR = 1e100
HEAVY_TAIL = 3.0


def faster(factor: Expr | float) -> Law:
    return Law(FASTER, (Const(factor) if isinstance(factor, int | float) else factor,))


@dataclass(frozen=True)
class Proposal:
    """What a strategy offers. With no change of measure, the solved chain leads the runs."""

    strategy: str
    change: ChangeOfMeasure | None
    note: str | None = None
    doubt: str | None = None  # why it may miss paths
    factor: float | None = None
    cycles: Cycles | None = None  # of a long path, if it needs its own
    whole: Spec | None = None  # from a strategy that runs on another engine


@dataclass(frozen=True)
class Strategist:
    facts: Facts
    method: Method

    @property
    def problem(self) -> Problem:
        return self.facts.problem

    @property
    def is_overridden(self) -> bool:
        """The user has said which clocks or branches to bias."""
        return bool(self.method.given & {"failures", "repairs", "unbiased", "balance_branches"})

    @cached_property
    def unbiased(self) -> set[int]:
        return self._named(self.method.unbiased)

    @cached_property
    def roles(self) -> Roles:
        failures, repairs = self._named(self.method.failures), self._named(self.method.repairs)
        found = roles_of(self.facts)
        return Roles(
            tuple(sorted((failures or set(found.failures) - repairs) - self.unbiased)),
            tuple(sorted(repairs or set(found.repairs) - failures)),
        )

    def _named(self, patterns: tuple[str, ...]) -> set[int]:
        return set(matching(patterns, self.problem.network.labels.clocks, "clock"))

    def branch_biasing(self) -> ChangeOfMeasure:
        return ChangeOfMeasure((Regime(Const(0), branches=self._branches),))

    def acceleration(self, factor: float) -> ChangeOfMeasure:
        return ChangeOfMeasure(
            (Regime(Const(0), dict.fromkeys(self.roles.failures, faster(factor)), self._branches),)
        )

    def forcing(self) -> ChangeOfMeasure:
        return ChangeOfMeasure((Regime(Const(0), self._forced, self._branches),))

    def simple_biasing(self) -> ChangeOfMeasure:
        """While something is under repair, failures keep their proportions but match the quickest repair."""
        total = sum(1 / self._mean(clock) for clock in self._first_failures) or 1.0
        return self._while_repairing(
            [
                dict.fromkeys(self.roles.failures, faster(max(speed / total, 1.0)))
                for speed in self._repair_speeds
            ]
        )

    def balanced_biasing(self) -> ChangeOfMeasure:
        """During repairs, failures are exponential at one rate, and together match the quickest repair."""
        clocks = self.problem.network.clocks
        by_speed = []
        for speed in self._repair_speeds:
            rate = speed / max(len(self._first_failures), 1)
            laws = {}
            for clock in self.roles.failures:
                # An exponential would mostly miss the times that these laws allow.
                if rate > 1 / self._mean(clock) and not law_names(clocks[clock]) & {"normal", "uniform"}:
                    laws[clock] = Law("exponential", (Const(rate),))
            by_speed.append(laws)
        return self._while_repairing(by_speed)

    def by_cuts(
        self, cuts: Cuts | FirstOrder, boldness: float = 1.0, slowing: float = 1.0
    ) -> ChangeOfMeasure:
        """Make each failure likelier by the factor that it would multiply the cuts' probability by.

        Repairs with a long tail are better slowed than outrun: `slowing` scales their hazard.
        """
        network = self.problem.network
        clocks = {clock: faster(slowing) for clock in self._slowable if slowing != 1}
        branches = dict(self._branches)
        stray = 0.5 / max(len(branches), 2)  # keeps the cuts that weren't learned within reach
        shares: dict[int, dict[int, Expr]] = defaultdict(dict)
        gains: dict[tuple[int, float], Law] = {}
        for index, failure in enumerate(cuts.failures):
            own_probability = cuts.probability_with(index)
            gain = gains.setdefault(  # clocks with one and the same law can share a pool
                (id(own_probability), failure.probability),
                faster(
                    op("gain", boldness * (1 / failure.probability - 1), own_probability, cuts.probability)
                ),
            )
            clocks |= {clock: gain for clock in failure.clocks if clock in self.roles.failures}
            if failure.branch and self.method.balance_branches:
                share = op("/", own_probability, op("max", cuts.probability, 1e-300))
                shares[failure.branch[0]][failure.branch[1]] = op("max", share, stray)
        for transition, own in shares.items():
            rest = op("max", op("-", 1, join("+", own.values())), stray)
            branches[transition] = tuple(
                op("+", own.get(place, 0), op("*", branch.probability, rest))
                for place, branch in enumerate(network.transitions[transition].branches)
            )
        if not self.roles.repairs:
            led = clocks if self.problem.deadline < math.inf else self._forced
            return ChangeOfMeasure((Regime(Const(0), led, branches),))
        regimes = (Regime(self._is_repairing, laws, branches) for laws in (self._forced, clocks))
        return self._thinned(tuple(regimes))

    def with_kinds(self, measure: ChangeOfMeasure) -> ChangeOfMeasure:
        """For cross-entropy: a few clocks get a factor each, and many get one for each role and law."""
        clocks = self.problem.network.clocks
        kinds = {
            index: index
            if len(clocks) <= 12
            else (index in self.roles.failures, index in self.roles.repairs, clock.laws)
            for index, clock in enumerate(clocks)
            if index not in self.unbiased and "dirac" not in law_names(clock)
        }
        return replace(measure, kinds=dict(zip(kinds, numbered(list(kinds.values())), strict=True)))

    @property
    def can_force(self) -> bool:
        return self.problem.deadline < math.inf and bool(self._forced)

    @cached_property
    def tail(self) -> float:
        """Of the repairs. Failures that outran the mean of a long-tailed one would hide those that matter."""
        repairs = (self.problem.network.clocks[each] for each in self.roles.repairs)
        return max(map(tail_length, {clock.laws: clock for clock in repairs}.values()), default=1.0)

    @property
    def has_long_repairs(self) -> bool:
        return self.tail > LONG_TAIL

    @cached_property
    def rare_branchings(self) -> dict[int, float]:
        """The transitions with a branch that may be rare, and the least constant probability of each."""
        found = {}
        for index, transition in enumerate(self.problem.network.transitions):
            probabilities = [branch.probability for branch in transition.branches]
            least = min(
                (float(each.value) for each in probabilities if isinstance(each, Const) and each.value > 0),
                default=1.0,
            )
            if least < RARE_BRANCH or not all(isinstance(each, Const) for each in probabilities):
                found[index] = least
        return found

    @cached_property
    def _branches(self) -> dict[int, tuple[Expr, ...]]:
        if not self.method.balance_branches:
            return {}
        transitions = self.problem.network.transitions
        least = 1.0
        if is_static(self.problem) and len(self.rare_branchings) > 2 * BRANCHES_TAKEN:
            least = BRANCHES_TAKEN / (len(self.rare_branchings) - BRANCHES_TAKEN)
        return {
            index: tuple(op("max", branch.probability, least) for branch in transitions[index].branches)
            for index in self.rare_branchings
        }

    @cached_property
    def _first_failures(self) -> list[int]:
        return sorted(set(self.roles.failures) & set(self.problem.waited_at_first)) or list(
            self.roles.failures
        )

    @cached_property
    def _slowable(self) -> list[int]:
        clocks = self.problem.network.clocks
        return [
            each
            for each in self.roles.repairs
            if each not in self.unbiased and "dirac" not in law_names(clocks[each])
        ]

    @cached_property
    def _forced(self) -> dict[int, Law]:
        """For when nothing is under repair. Failures that come in time anyway are left alone.

        The rare ones are made likely together. Then each kind gets a fair probability of its own, since the
        rarest may be a common cause that matters most.
        """
        clocks, deadline = self.problem.network.clocks, self.problem.deadline
        if deadline < math.inf:
            hazards = {each: cumulative_hazard(clocks[each], deadline) for each in self.roles.failures}
        else:
            total_rate = sum(1 / self._mean(each) for each in self._first_failures)
            hazards = {each: 1 / (self._mean(each) * total_rate) for each in self.roles.failures}
        rare = [each for each in self.roles.failures if 0 < hazards[each] < FORCED_HAZARD]
        total = sum(hazards[each] for each in set(rare) & set(self._first_failures))
        common = FORCED_HAZARD / total if deadline < math.inf and 0 < total < FORCED_HAZARD else 1.0
        kinds: dict[tuple[Law, ...], list[int]] = defaultdict(list)
        for clock in rare:
            kinds[clocks[clock].laws].append(clock)
        forced: dict[int, Law] = {}
        for members in kinds.values():
            factor = max(common, FAIR_HAZARD / len(kinds) / sum(hazards[each] for each in members))
            forced |= dict.fromkeys(members, faster(min(factor, MAX_FACTOR))) if factor > 1 else {}
        return forced

    @cached_property
    def _repair_speeds(self) -> dict[float, list[int]]:
        """Repairs by their rate, the quickest first, with near rates together."""
        speeds: dict[float, list[int]] = {}
        for clock in sorted(self.roles.repairs, key=self._mean):
            speed, last = 1 / (self._mean(clock) * self.tail), next(reversed(speeds), math.inf)
            speeds.setdefault(
                last if last < 2 * speed or len(speeds) == MAX_REPAIR_SPEEDS else speed, []
            ).append(clock)
        return speeds

    def _while_repairing(self, by_speed: list[dict[int, Law]]) -> ChangeOfMeasure:
        following: Expr = Const(0)
        for regime, repairs in reversed(list(enumerate(self._repair_speeds.values(), 1))):
            following = op("ite", join("or", map(self.problem.network.is_waited, repairs)), regime, following)
        regimes = (Regime(following, clocks, self._branches) for clocks in (self._forced, *by_speed))
        return self._thinned(tuple(regimes))

    @cached_property
    def _is_repairing(self) -> Expr:
        return join("or", map(self.problem.network.is_waited, self.roles.repairs))

    @cached_property
    def excursions(self) -> float:
        """How many excursions into repair a plain run has. Infinite if a pilot path cannot tell."""
        problem = self.problem
        if problem.is_long_run or not self.roles.repairs:
            return 1.0
        task = network_task(self.facts, Importance("", "", self._is_repairing))
        for length in EXCURSION_WALKS:
            walk = take_walk(task, length, problem.stream.branch("excursions"), problem.cancel)
            count, stays = walk.busiest_crossing()[1], walk.visits["stay"]
            if walk.runs_ended >= MIN_ENDS or not count:
                return count / max(walk.runs_ended, 1)
            if problem.deadline < math.inf:
                return count * problem.deadline / float(stays[stays > 0].sum())
        return count / walk.runs_ended if walk.runs_ended else math.inf

    @property
    def has_many_repairs(self) -> bool:
        """Too many for a measure that biases them all."""
        return self.excursions > MANY_EXCURSIONS

    def _thinned(self, regimes: tuple[Regime, ...]) -> ChangeOfMeasure:
        if not BIASED_EXCURSIONS < self.excursions < math.inf:
            return ChangeOfMeasure(regimes)
        passive = Regime(op("ite", self._is_repairing, len(regimes), 0))
        return ChangeOfMeasure((*regimes, passive), thinning=BIASED_EXCURSIONS / self.excursions)

    def _mean(self, clock: int) -> float:
        return min(max(mean_lifetime(self.problem.network.clocks[clock]) or 1.0, 1e-100), 1e100)

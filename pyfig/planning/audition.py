"""Choosing among methods by short pilot runs: the winner has the least variance times work."""

import math
from dataclasses import dataclass, replace

from pyfig.cancel import Cancel
from pyfig.engines.batches import run_batch
from pyfig.network.task import Stream
from pyfig.planning.simulation import Simulation
from pyfig.statistics.intervals import Interval, effective_samples, is_trusted, relative_variance
from pyfig.statistics.sums import Sums

TO_TEN_PERCENT = (1.96 / 0.1) ** 2  # replications, for each unit of relative variance
ENOUGH_EFFECTIVE = 100
FEWEST_EFFECTIVE = 10
LEAST_WORK, MOST_WORK = 1e7, 2e8
SURE = 0.999
PATIENCE = 30  # set-up goes on while it has cost less than this many estimates to ±10%
MOST_SET_UP = 4e9


@dataclass(frozen=True)
class Audition:
    simulation: Simulation
    sums: Sums
    work: float

    @property
    def effective(self) -> float:
        return effective_samples(self.sums)

    @property
    def cost(self) -> float:
        """The work to ±10%, erring high where there is little evidence."""
        if not self.effective:
            return math.inf
        if self.sums.count < 5:
            return self.work * TO_TEN_PERCENT / self.effective
        replications = TO_TEN_PERCENT * (relative_variance(self.sums) + 0.02)
        return self.work / self.sums.count * replications * (1 + 30 / self.effective)

    @property
    def bounds(self) -> Interval | None:
        return self.simulation.interval(self.sums, SURE) if self.effective >= FEWEST_EFFECTIVE else None

    def sized(self) -> Simulation:
        return replace(self.simulation, work=max(self.work, 1.0) / max(self.sums.count, 1))


def audition(simulation: Simulation, most_work: float, stream: Stream, cancel: Cancel) -> Audition:
    sums, work, size, index = Sums(), 0.0, 2, 0
    while work < most_work and not (is_trusted(sums) and effective_samples(sums) >= ENOUGH_EFFECTIVE):
        steps = int((most_work - work) / simulation.task.step_cost) + 1
        batch = run_batch(simulation.task, simulation.scheme, size, stream.branch(index), cancel, steps)
        cancel.check()
        sums, work = sums + batch.sums, work + batch.work
        if batch.sums.count < size:
            break
        size, index = min(2 * sums.count, int((most_work - work) * sums.count / work) + 1, 200_000), index + 1
    return Audition(simulation, sums, work)


class Contest:
    def __init__(self, stream: Stream, cancel: Cancel) -> None:
        self._stream, self._cancel = stream, cancel
        self.auditions: list[Audition] = []

    def enter(self, simulation: Simulation, most_work: float = MOST_WORK) -> Audition:
        if self.auditions:
            most_work = min(most_work, max(self.best().cost, LEAST_WORK))
        stream = self._stream.branch(len(self.auditions))
        self.auditions.append(audition(simulation, most_work, stream, self._cancel))
        return self.auditions[-1]

    def is_open(self, other_work: float = 0.0) -> bool:
        spent = other_work + sum(each.work for each in self.auditions)
        return not self.auditions or spent < min(PATIENCE * self.best().cost, MOST_SET_UP)

    def best(self, among: list[Audition] | None = None) -> Audition:
        """A method that misses the likeliest paths looks cheap and comes out too rare, so it is passed over."""
        bounds = [found for each in self.auditions if (found := each.bounds)]
        is_time = self.auditions[0].simulation.prop.kind in ("mttf", "mtbf")

        def is_too_rare(each: Audition) -> bool:
            own = each.simulation.interval(each.sums, SURE)
            return any(own.low > other.high if is_time else own.high < other.low for other in bounds)

        return min(
            among or self.auditions, key=lambda each: (each.sums.hits == 0, is_too_rare(each), each.cost)
        )

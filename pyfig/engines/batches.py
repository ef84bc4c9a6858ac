"""Running replications of an engine."""

from dataclasses import dataclass, replace

import numpy as np

from pyfig._ext.replicate import replicate
from pyfig.cancel import Cancel
from pyfig.engines.scheme import Scheme
from pyfig.network.codes import FRAMES, REWARDS
from pyfig.network.faults import raise_fault
from pyfig.network.task import Stream, Task
from pyfig.statistics.sums import Sums


@dataclass(frozen=True)
class Batch:
    sums: Sums
    work: float


def run_batch(
    task: Task, scheme: Scheme, size: int, stream: Stream, cancel: Cancel, work: float | None = None
) -> Batch:
    """If it is cancelled or has done the work allowed, the sums are of the replications that it finished."""
    simulator = task.simulator(stream, cancel)
    if work is not None:
        simulator.allow_work(work)
    values, spans = np.empty(size), np.empty(size)
    tries, successes = np.zeros((2, len(scheme.efforts)), np.int64)
    done, capped = replicate(simulator, scheme, values, spans, tries, successes)
    raise_fault(simulator, task)
    if REWARDS[task.reward] == "time in target" and not task.is_endless:
        values[:done] /= task.deadline - task.window_start
    sums = Sums.of(values[:done], spans[:done] if FRAMES[scheme.frame].startswith("cycles") else None)
    counts = tuple(tries.tolist()), tuple(successes.tolist())
    sums = replace(sums, steps=simulator.steps, capped=capped, tries=counts[0], successes=counts[1])
    return Batch(sums, simulator.work)

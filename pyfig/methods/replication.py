"""Replications of the engines that follow a scheme: plain runs, splitting and importance sampling."""

import math
from dataclasses import replace

import numpy as np

from pyfig._ext.replicate import replicate
from pyfig.analysis.facts import Facts
from pyfig.cancel import Cancel
from pyfig.datatypes import dataclass
from pyfig.methods.scheme import Scheme
from pyfig.methods.simulation import Batch, Simulation, marks_of
from pyfig.methods.spec import Spec
from pyfig.network.codes import ENGINES, FRAMES
from pyfig.network.halts import raise_model_error
from pyfig.network.task import Stream, Task
from pyfig.statistics.sums import Sums


def simulation_of(facts: Facts, spec: Spec, task: Task, *, may_miss_paths: bool = True) -> Simulation:
    measure, scheme = facts.problem.measure, spec.scheme
    task = framed(task, spec)
    # Such a replication hits at least as often as a plain run does, so its misses bound the answer.
    holds_a_plain_run = scheme.engine != "importance-sampling" and not scheme.roulette and not spec.cycles
    hit_size = 1.0 if holds_a_plain_run and not measure.is_mean_time else math.inf
    return Simulation(spec, measure, Runs(task, measure.duration), may_miss_paths, hit_size)


def framed(task: Task, spec: Spec) -> Task:
    if task.program:
        if not all(0 <= clock < len(task.program.clocks) for clock in spec.seasoned):
            raise ValueError("a seasoned clock is not in the model")
        task = replace(task, seasoned=spec.seasoned)
    return spec.cycles.applied_to(task) if spec.cycles else task


@dataclass(frozen=True)
class Runs:
    task: Task
    duration: float  # that a run's reward is divided by

    def __call__(
        self, scheme: Scheme, size: int, stream: Stream, cancel: Cancel, work: float | None
    ) -> Batch:
        values, spans = np.empty(size), np.empty(size)
        tries, successes = np.zeros((2, len(scheme.efforts)), np.int64)
        codes = ENGINES.index(scheme.engine), FRAMES.index(scheme.frame)
        task = self.task.with_book()
        with task.batch_simulator(stream, cancel, work) as simulator:
            done, capped = replicate(simulator, scheme, *codes, values, spans, tries, successes)
        raise_model_error(simulator, self.task)
        sums = Sums.of(
            values[:done] / self.duration, spans[:done] if scheme.frame.startswith("cycles") else None
        )
        counts = Sums(
            steps=simulator.steps,
            capped=capped,
            tries=tuple(tries.tolist()),
            successes=tuple(successes.tolist()),
            marked=marks_of(task, scheme, values[:done]),
        )
        return Batch(counts + sums, simulator.work)

"""The run itself: batches are started ahead, but added and judged strictly in the order of their indices.

So the result depends on the seed alone, never on how many workers there are or on which is quickest.
"""

import math
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import field, replace
from typing import Protocol

from pyfig.datatypes import dataclass
from pyfig.errors import PyfigError
from pyfig.planning.plan import Plan
from pyfig.result import Snapshot
from pyfig.running.background import GRACE_SECONDS, POLL_SECONDS
from pyfig.running.first_stage import FirstStage, summarise_stages
from pyfig.running.stop import Stop
from pyfig.statistics.summary import Summary
from pyfig.statistics.sums import Sums

LOOK_AHEAD = 8  # batches in hand for each thread, so that one slow batch doesn't idle the others
HISTORY_GROWTH = 1.1  # of the samples between snapshots, which keeps the history short
MIN_JUDGED = 8  # samples. No plan trusts fewer, and their interval would cost the loading of scipy


class RunningError(PyfigError):
    """A checkpoint or a cluster has failed, not a model or a method. It ends a whole comparison."""

    result: object = None  # the `Result` or `Comparison` so far, if a cluster failed in mid-run


@dataclass(frozen=True)
class BatchRequest:
    index: int
    size: int


class Pool(Protocol):
    """Somewhere to run the batches of one plan and seed."""

    has_workers: bool

    def capacity(self) -> int:
        """How many batches to keep in hand."""

    def submit(self, batches: Sequence[BatchRequest]) -> None: ...

    def take(self, index: int, timeout: float) -> Sums | None:
        """A batch's sums, or None if it isn't ready in time. Raises what the batch raised."""

    def cancel(self) -> None:
        """Make the batches that are running return early."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Tally:
    """The first `batches` whole batches: a point that every run with this seed passes through."""

    sums: Sums = field(default_factory=Sums)
    batches: int = 0
    seconds: float = 0.0
    history: tuple[Snapshot, ...] = ()
    first_stage: FirstStage | None = None  # it counts in `seconds` and `history`, but not in `sums`

    @property
    def earlier(self) -> Sums:
        return self.first_stage.sums if self.first_stage else Sums()

    @property
    def samples(self) -> int:
        return self.earlier.count + self.sums.count


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    sums: Sums  # the tally's, and those of any batch that a limit cut short
    seconds: float
    stopped: str
    summary: Summary
    failure: RunningError | None = None


Observer = Callable[[Tally, Summary | None, float], None]  # the last argument is the seconds so far
Test = Callable[[Sums, Summary], bool | None]  # gives a bound's verdict, or None while there is none


def run_batches(
    plan: Plan,
    pool: Pool,
    stop: Stop,
    start: Tally,
    observe: Observer,
    max_samples: float = math.inf,
    test: Test | None = None,
) -> Outcome:
    """Carry on from `start` until a limit or Ctrl-C, and close the pool.

    The first whole batch that takes the plan's samples to `max_samples` ends the run, as stopped by "work".
    """
    run, failure = _Run(plan, pool, stop, start), None
    try:
        try:
            stopped = run.until_stopped(observe, max_samples, test)
        except KeyboardInterrupt:
            stopped = "interrupted"
        except RunningError as error:
            stopped, failure = "cluster", error
        if stopped in ("time", "interrupted"):
            with suppress(RunningError):  # the run has ended, and loses only its last batches
                run.add_finished_work()
        sums, seconds = run.sums(), run.seconds()
    finally:
        pool.close()
    summary = summarise_stages(start.first_stage, plan, sums, stop)
    return Outcome(run.tally, sums, seconds, stopped, summary, failure)


class _Run:
    def __init__(self, plan: Plan, pool: Pool, stop: Stop, start: Tally) -> None:
        self.tally = start
        self._plan, self._pool, self._stop = plan, pool, stop
        self._remainder: Sums | None = None
        self._pending: deque[BatchRequest] = deque()
        self._next_index = start.batches
        self._samples_left = math.inf if stop.samples is None else stop.samples - start.samples
        self._began = time.perf_counter() - start.seconds

    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def sums(self) -> Sums:
        return self.tally.sums if self._remainder is None else self.tally.sums + self._remainder

    def until_stopped(self, observe: Observer, max_samples: float, test: Test | None) -> str:
        summary = self._summarise(self.tally.sums)
        while True:
            if summary and test and test(self.tally.sums, summary) is not None:
                return "decided"
            if summary and self._stop.is_precise(summary):
                return "precision"
            if self._stop.is_in_vain(self.tally.sums, self._plan.work):
                return "unseen"
            if not self._pending and self._samples_left <= 0:
                return "samples"
            if self.tally.sums.count >= max_samples:
                return "work"
            time_left = (self._stop.seconds or math.inf) - self.seconds()
            if time_left <= 0:
                return "time"
            self._top_up()
            batch = self._pending[0]
            sums = self._pool.take(batch.index, min(POLL_SECONDS, time_left))
            if sums is not None:
                self._pending.popleft()
                if batch.size < self._plan.batch_size(batch.index):
                    self._remainder = sums
                else:
                    summary = self._add_whole(sums)
            observe(self.tally, summary, self.seconds())

    def add_finished_work(self) -> None:
        """Add batches up to the first unfinished one. Taking later ones would favour short runs."""
        self._pool.cancel()
        deadline = time.monotonic() + GRACE_SECONDS
        for expected, batch in enumerate(self._pending, self.tally.batches):
            if batch.index != expected:  # Ctrl-C came between taking a batch and adding it
                return
            sums = self._pool.take(batch.index, max(0.0, deadline - time.monotonic()))
            if sums is None:
                return
            self._remainder = sums if self._remainder is None else self._remainder + sums
            if sums.count < batch.size:
                return

    def _top_up(self) -> None:
        capacity = self._pool.capacity()
        if 4 * len(self._pending) > 3 * capacity:  # a cluster takes batches more cheaply in bulk
            return
        batches: list[BatchRequest] = []
        while len(self._pending) + len(batches) < capacity and self._samples_left > 0:
            size = int(min(self._plan.batch_size(self._next_index), self._samples_left))
            batches.append(BatchRequest(self._next_index, size))
            self._next_index += 1
            self._samples_left -= size
        self._pool.submit(batches)
        self._pending.extend(batches)

    def _summarise(self, sums: Sums) -> Summary | None:
        if sums.count < MIN_JUDGED:
            return None
        began, loaded = time.perf_counter(), len(sys.modules)
        summary = summarise_stages(self.tally.first_stage, self._plan, sums, self._stop)
        if len(sys.modules) > loaded:  # an interval may load scipy, which would use up a short time limit
            self._began += time.perf_counter() - began
        return summary

    def _add_whole(self, sums: Sums) -> Summary | None:
        tally = replace(self.tally, sums=self.tally.sums + sums, batches=self.tally.batches + 1)
        summary, history = self._summarise(tally.sums), tally.history
        if summary and (not history or tally.samples >= HISTORY_GROWTH * history[-1].samples):
            history += (Snapshot(tally.samples, summary.estimate, summary.interval),)
        self.tally = replace(tally, seconds=self.seconds(), history=history)
        return summary

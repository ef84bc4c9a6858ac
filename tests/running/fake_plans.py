"""Plans with no model behind them, whose speed and faults a test can set."""

import math
import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyfig.errors import error_at
from pyfig.planning.method import Method
from pyfig.planning.plan import Choice
from pyfig.running.batches import Tally, run_batches
from pyfig.running.threads import ThreadPool
from pyfig.statistics.summary import Summary
from pyfig.statistics.sums import Sums

BATCH = 100


@dataclass(frozen=True)
class ExponentialPlan:
    """Estimates the mean of a unit exponential. Batches finish out of order."""

    pause: float = 0.002
    faulty: tuple[int, ...] = ()
    endless: int | None = None  # this batch does half its work, and then runs until it is cancelled
    trusted_from: int = 0
    diary: str | None = None  # a folder in which the endless batch notes its start and end

    choice = Choice(Method(engine="nosplit"))

    def batch_size(self, index):
        return BATCH

    def batch(self, seed, index, size, cancel):
        time.sleep(self.pause * (2 - index % 3))
        if index in self.faulty:
            raise error_at(None, f"fault in batch {index}")
        if index == self.endless:
            self._note(f"started-{os.getpid()}")
            while not cancel.is_set():
                time.sleep(0.005)
            self._note("cancelled")
            size //= 2
        return Sums.of(np.random.default_rng([seed, index]).exponential(size=size))

    def summarise(self, sums, confidence):
        if sums.count < 2:
            return Summary(math.nan, (0.0, math.inf), math.nan, False)
        mean = sums.mean * sums.scale
        half = 1.96 * sums.scale * math.sqrt(sums.squares) / sums.count
        return Summary(
            mean, (mean - half, mean + half), half / mean, sums.count >= self.trusted_from, sums.hits
        )

    def _note(self, name):
        if self.diary:
            Path(self.diary, name).touch()


def run_on_threads(plan, stop, jobs=2, start=None, observe=lambda *_: None):
    return run_batches(plan, ThreadPool(jobs, plan, 1), stop, start or Tally(), observe)


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)

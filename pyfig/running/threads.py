"""Batches on this machine's cores."""

import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from pyfig.cancel import Cancel
from pyfig.errors import PyfigError
from pyfig.planning.plan import Plan
from pyfig.running.background import GRACE_SECONDS
from pyfig.running.batches import LOOK_AHEAD, BatchRequest
from pyfig.statistics.sums import Sums

MAX_JOBS = 1024
MAX_IN_HAND = 4096  # batches, whose sums take a few megabytes


def usable_cores() -> int:
    """The cores that the process may run on, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # the file is absent, or says "max"
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return min(cores, MAX_JOBS)


class ThreadPool:
    """A `Pool` of daemon threads. Unlike an executor's, they can't hold up the exit of the process."""

    has_workers = True

    def __init__(self, jobs: int, plan: Plan, seed: int) -> None:
        self._jobs, self._plan, self._seed = jobs, plan, seed
        self._cancel = Cancel()
        self._threads: list[Thread] = []
        self._waiting: SimpleQueue[BatchRequest | None] = SimpleQueue()
        self._finished: dict[int, Sums | BaseException] = {}
        self._wake_ups: SimpleQueue[None] = SimpleQueue()

    def capacity(self) -> int:
        """It grows while finished batches wait for a long one, so that the other threads go on."""
        return max(LOOK_AHEAD * self._jobs, min(4 * len(self._finished), MAX_IN_HAND))

    def submit(self, batches: Sequence[BatchRequest]) -> None:
        for batch in batches:
            self._waiting.put(batch)
            if len(self._threads) < self._jobs:
                self._start_thread()

    def take(self, index: int, timeout: float) -> Sums | None:
        deadline = time.monotonic() + timeout
        while index not in self._finished or not self._wake_ups.empty():
            try:
                self._wake_ups.get(timeout=max(0.0, deadline - time.monotonic()))
            except Empty:
                return None
        outcome = self._finished.pop(index)
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    def cancel(self) -> None:
        self._cancel.set()

    def close(self) -> None:
        self.cancel()
        for _ in range(self._jobs):
            self._waiting.put(None)
        deadline = time.monotonic() + GRACE_SECONDS
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def _start_thread(self) -> None:
        thread = Thread(target=self._work, name="pyfig-batches", daemon=True)
        try:
            thread.start()
        except RuntimeError:
            raise PyfigError(f"the system cannot start {self._jobs} threads: use fewer --jobs") from None
        self._threads.append(thread)

    def _work(self) -> None:
        while (batch := self._waiting.get()) is not None:
            self._finished[batch.index] = self._outcome(batch)
            self._wake_ups.put(None)

    def _outcome(self, batch: BatchRequest) -> Sums | BaseException:
        if self._cancel.is_set():
            return Sums()
        try:
            return self._plan.batch(self._seed, batch.index, batch.size, self._cancel)
        except BaseException as error:
            return error

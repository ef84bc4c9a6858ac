"""Batches on Dask's workers. The plan is sent once, and each batch returns only its sums."""

import logging
import math
import re
import signal
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from threading import Event, Thread
from typing import Any, Generic, TypeVar
from uuid import uuid4

from pyfig import values
from pyfig.cancel import Cancel
from pyfig.datatypes import dataclass
from pyfig.errors import PyfigError
from pyfig.planning.plan import Plan
from pyfig.running.background import POLL_SECONDS, run_in_background
from pyfig.running.batches import LOOK_AHEAD, BatchRequest, RunningError
from pyfig.statistics.sums import Sums

try:
    import distributed
except ImportError as missing:
    raise PyfigError("a cluster needs Dask: pip install 'dask[distributed]'") from missing

CONNECT_SECONDS = 10
CENSUS_SECONDS = 1.0  # between counts of the workers, which come and go
SECONDS_BETWEEN_TASKS = 0.005  # over the whole cluster: a task takes the scheduler about a fifth of that
MAX_BATCHES_A_TASK = 64
CLIENT_LOGS = ("distributed", "distributed.client")  # they add tracebacks to failures that pyfig reports
LOOPBACK = "127.0.0.1"

T = TypeVar("T")

dask: Any = distributed  # most of its interface has no annotations


@contextmanager
def connect(cluster: object, jobs: int) -> Iterator[Any]:
    """A client for "local" or for a scheduler's address. The caller's own client is left open."""
    if isinstance(cluster, dask.Client):
        if cluster.status != "running":
            raise PyfigError("the cluster's client is closed")
        yield cluster
        return
    if cluster != "local" and not is_address(cluster):
        wanted = "local, an address such as tcp://host:8786, or a Dask Client"
        raise values.refusal("cluster", wanted, cluster)
    with ExitStack() as stack:
        for log in map(logging.getLogger, CLIENT_LOGS):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        try:
            place = cluster
            if cluster == "local":
                place = stack.enter_context(run_in_background(partial(_start_local_cluster, jobs)))
            client = stack.enter_context(dask.Client(place, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError, RuntimeError, OverflowError, TypeError) as error:
            raise PyfigError(f"cannot use the cluster {cluster}: {error}") from None
        yield client


def is_address(text: object) -> bool:
    """Dask would take any port number, and wait for it until it timed out."""
    match = re.fullmatch(r"\S+:(\d{1,5})/?", text) if isinstance(text, str) else None
    return match is not None and 0 < int(match[1]) < 2**16


def _start_local_cluster(jobs: int, cancel: Cancel) -> Any:
    """Runs on a thread of its own, whose signal mask the workers inherit.

    A terminal sends Ctrl-C to the workers too, and each would die with a traceback.
    """
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # starting it later would clear the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    cluster = dask.LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        silence_logs=logging.CRITICAL,
    )
    if cancel.is_set():
        cluster.close()
    return cluster


class ClusterPool:
    """A `Pool` on a Dask client. A task that is lost with its worker is run again by the scheduler.

    On a large cluster a task holds several batches, to spare the scheduler. Their sums stay apart, so the
    measured times that size a task have no effect on the result.
    """

    def __init__(self, client: Any, plan: Plan, seed: int) -> None:
        self._client, self._seed = client, seed
        self._name = uuid4().hex
        self._running: dict[int, Any] = {}  # by the index of the task's first batch
        self._finished: dict[int, Sums | PyfigError] = {}
        self._threads, self._next_census, self.has_workers = 1, 0.0, True
        self._seconds_a_sample, self._latest_size = math.inf, 1
        # As a task, the plan stays with the scheduler. Scattered data would die with the workers.
        with _cluster_failures(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._plan = client.submit(_Parcel(plan), key=f"plan-{self._name}")

    def capacity(self) -> int:
        if time.monotonic() >= self._next_census:
            with _cluster_failures():
                threads = sum(self._client.nthreads().values())
            self._threads, self.has_workers = max(1, threads), threads > 0
            self._next_census = time.monotonic() + CENSUS_SECONDS
        return LOOK_AHEAD * self._threads * self._batches_a_task()

    def _batches_a_task(self) -> int:
        seconds_a_batch = self._seconds_a_sample * self._latest_size
        return max(1, int(min(MAX_BATCHES_A_TASK, self._threads * SECONDS_BETWEEN_TASKS / seconds_a_batch)))

    def submit(self, batches: Sequence[BatchRequest]) -> None:
        if not batches:
            return
        self._latest_size = max(batch.size for batch in batches)
        length = self._batches_a_task()
        bundles = {
            batches[start].index: _Parcel(batches[start : start + length])
            for start in range(0, len(batches), length)
        }
        keys = [f"batches-{self._name}-{index}" for index in bundles]
        with _cluster_failures():
            futures = self._client.map(
                _run_bundle, list(bundles.values()), plan=self._plan, seed=self._seed, key=keys
            )
        self._running.update(zip(bundles, futures, strict=True))

    def take(self, index: int, timeout: float) -> Sums | None:
        if index in self._running:
            with _cluster_failures():
                self._collect(self._running[index], timeout)
        outcome = self._finished.pop(index, None)
        if isinstance(outcome, PyfigError):
            raise outcome
        return outcome

    def _collect(self, awaited: Any, timeout: float) -> None:
        """Once the awaited task is done, fetch all that are done in one exchange."""
        if not awaited.done():
            with self._client.as_current(), suppress(TimeoutError):
                dask.wait([awaited], timeout=timeout)
        if not awaited.done():
            return
        done = {first: future for first, future in self._running.items() if future.done()}
        for first, reply in zip(done, self._client.gather(list(done.values())), strict=True):
            self._finished.update(enumerate(reply.outcomes, first))
            self._seconds_a_sample = reply.seconds_a_sample
            self._running.pop(first).release()

    def cancel(self) -> None:
        """Releasing a future cancels its task, without waiting for a scheduler that may be gone."""
        while self._running:
            self._running.popitem()[1].release()

    def close(self) -> None:
        self.cancel()
        self._plan.release()


@contextmanager
def _cluster_failures() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Dask's errors share no base, and workers may raise anything
        raise RunningError(
            f"the cluster failed: {type(error).__name__}: {error}\n"
            "Its scheduler must stay up, and it and every worker need this version of pyfig."
        ) from error


class _Parcel(Generic[T]):
    """Keeps Dask from searching a value for futures. As a task, it gives that value."""

    def __init__(self, content: T) -> None:
        self._content = content

    def __call__(self) -> T:
        return self._content


@dataclass(frozen=True)
class _Reply:
    outcomes: list[Sums | PyfigError]  # an error is returned, for the client to raise in its turn
    seconds_a_sample: float


def _run_bundle(bundle: _Parcel[Sequence[BatchRequest]], plan: Plan, seed: int) -> _Reply:
    began = time.perf_counter()
    outcomes: list[Sums | PyfigError] = []
    with _cancelled_when_unwanted() as cancel:
        for batch in bundle():
            try:
                outcomes.append(plan.batch(seed, batch.index, batch.size, cancel))
            except PyfigError as error:
                outcomes.append(error)
            if cancel.is_set():  # the scheduler may want the task again, and must never get a part of it
                raise dask.Reschedule
    seconds = max(time.perf_counter() - began, 1e-6)
    return _Reply(outcomes, seconds / sum(batch.size for batch in bundle()))


@contextmanager
def _cancelled_when_unwanted() -> Iterator[Cancel]:
    """Dask cannot stop a running task, so a run that never ends would keep its worker for ever."""
    cancel, done = Cancel(), Event()
    worker = dask.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def watch() -> None:
        while not done.wait(POLL_SECONDS):
            if task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                cancel.set()

    Thread(target=watch, daemon=True).start()
    try:
        yield cancel
    finally:
        done.set()

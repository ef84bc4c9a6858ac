"""What Dask's scheduler and pyfig's client spend on a batch, and so how many threads they can feed.

    python tests/benchmarks/cluster.py

The batches do no work. The scheduler and the workers are processes of their own, on loopback.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from distributed import Client

from pyfig.running.batches import Tally, run_batches
from pyfig.running.cluster import ClusterPool
from pyfig.running.stop import Stop
from pyfig.statistics.summary import Summary
from pyfig.statistics.sums import Sums

TASKS = 1000
THREADS = 16  # on each of two workers
BATCHES_A_TASK = (1, 8, 64)
BATCH_SECONDS = 0.03


class EmptyPlan:
    def batch_size(self, index):
        return 1

    def batch(self, seed, index, size, cancel):
        return Sums(count=size, tries=(1,) * 20, successes=(1,) * 20)

    def summarise(self, sums, confidence):
        return Summary(0.0, (0.0, 1.0), 1.0, False)


def start(stack, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    process = subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.kill)


def measure(client, batches_a_task):
    """Processor seconds for a batch, in the scheduler and in the client."""

    class Pool(ClusterPool):
        def _batches_a_task(self):
            return batches_a_task

    plan, batches = EmptyPlan(), TASKS * batches_a_task
    before = client.run_on_scheduler(time.process_time), time.process_time()
    run_batches(plan, Pool(client, plan, 1), Stop(samples=batches), Tally(), lambda *_: None)
    after = client.run_on_scheduler(time.process_time), time.process_time()
    return [(end - begin) / batches for begin, end in zip(before, after, strict=True)]


def main():
    with ExitStack() as stack:
        file = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "scheduler.json"))
        start(stack, "scheduler", "--scheduler-file", file, "--port", "0")
        for _ in range(2):
            start(stack, "worker", "--scheduler-file", file, "--nthreads", str(THREADS), "--no-nanny")
        client = stack.enter_context(Client(scheduler_file=file))
        client.wait_for_workers(2, timeout=60)
        print(f"batches a task; ms a batch (scheduler, client); threads fed at {BATCH_SECONDS} s each")
        for length in BATCHES_A_TASK:
            scheduler, own = measure(client, length)
            fed = BATCH_SECONDS / max(scheduler, own)
            print(f"{length:4}{1000 * scheduler:8.3f}{1000 * own:8.3f}{fed:8.0f}")


if __name__ == "__main__":
    main()

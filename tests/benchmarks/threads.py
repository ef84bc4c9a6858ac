"""What a second thread gains, beside what a second process gains on the same machine.

A virtual machine's host takes cores away at will, and more so when both are busy. So the three set-ups take
turns, and what the host took from each is counted.
"""

import multiprocessing
import os
import time
from pathlib import Path

from pyfig.bundled import bundled_files
from pyfig.cancel import Cancel
from pyfig.formats import parse_system
from pyfig.methods.method import Method
from pyfig.planning.planner import make_plan
from pyfig.running.batches import Tally, run_batches
from pyfig.running.stop import Stop
from pyfig.running.threads import ThreadPool

ROUNDS = 4
LONG_INDEX, LONG_BATCH = 12, 40  # which batch is long, and how many times


def stolen_seconds():
    """By the host, from all cores. Only Linux tells."""
    counts = Path("/proc/stat")
    return int(counts.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counts.exists() else 0.0


class Lopsided:
    """A plan with one batch that takes as long as many, as a very long replication would make it."""

    def __init__(self, plan):
        self.plan = plan

    def __getattr__(self, name):
        return getattr(vars(self).get("plan"), name)

    def batch(self, seed, index, size, cancel):
        for _ in range(LONG_BATCH if index == LONG_INDEX else 0):
            self.plan.batch(seed, index, size, cancel)
        return self.plan.batch(seed, index, size, cancel)


def simulate(plan, jobs, stop):
    outcome = run_batches(plan, ThreadPool(jobs, plan, 1), stop, Tally(), lambda *_: None)
    return outcome.sums.count / outcome.seconds


def serve(plan, requests, rates):
    """Each process keeps its plan, and so compiles it only once."""
    while True:
        rates.put(simulate(plan, 1, requests.get()))


def throughputs(name, constants, seconds, is_lopsided=False):
    """For one thread, two threads and two processes: replications a second, and the cores stolen."""
    system = parse_system(bundled_files()[name].read_text(), constants=constants)
    plan = make_plan(system, system.properties[0], Method("fixed-effort", 500), 1, Cancel())
    stop = Stop(seconds=seconds)
    if is_lopsided:
        plan, stop = (
            Lopsided(plan),
            Stop(samples=sum(map(plan.batch_size, range(LONG_INDEX + 2 * LONG_BATCH)))),
        )
    requests, answers = multiprocessing.Queue(), multiprocessing.Queue()
    processes = [multiprocessing.Process(target=serve, args=(plan, requests, answers)) for _ in range(2)]

    def apart():
        for _ in processes:
            requests.put(stop)
        return sum(answers.get() for _ in processes)

    for process in processes:
        process.start()
    try:
        set_ups = [lambda: simulate(plan, 1, stop), lambda: simulate(plan, 2, stop), apart]
        set_ups[0](), apart()  # until the steps are compiled
        rates, stolen = [0.0] * 3, [0.0] * 3
        for turn in [0, 1, 2] * ROUNDS:
            before, began = stolen_seconds(), time.perf_counter()
            rates[turn] += set_ups[turn]() / ROUNDS
            stolen[turn] += (stolen_seconds() - before) / (ROUNDS * (time.perf_counter() - began))
    finally:
        for process in processes:
            process.terminate()
    return rates, stolen

"""A batch of independent replications of one engine."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from pyfig._ext.adaptive cimport adaptive
from pyfig._ext.buffers cimport address, doubles, ints
from pyfig._ext.cycles cimport gather_entries, warm_up
from pyfig._ext.ledger cimport credit, end_replication
from pyfig._ext.levels cimport WALKER_ROOM, can_walk_abreast, level_by_level
from pyfig._ext.machine cimport Machine
from pyfig._ext.restart cimport restart, restart_long_path
from pyfig._ext.sampling cimport weighted_run
from pyfig._ext.scheme cimport (
    ADAPTIVE, CYCLES_TO_FAILURE, FIXED_EFFORT, FIXED_SUCCESS, IMPORTANCE_SAMPLING, LONG_PATH, NOSPLIT,
    RUN_LENGTHS, RUNS, Scheme, Walker,
)
from pyfig._ext.simulator cimport Simulator, release
from pyfig._ext.step cimport advance, collect, is_over, start

cdef struct Frame:
    int kind
    double warm_up, length  # of a long path
    int warm_cycles, cycles, repeats


cdef inline double run_engine(Machine* m, Scheme* scheme) noexcept nogil:
    cdef double reward
    m.cutoff = m.floor
    if scheme.engine == NOSPLIT:
        start(m)
        if not is_over(m):
            advance(m, -INFINITY, INFINITY)
        reward = collect(m)
        credit(m, 1)
        return reward
    if scheme.engine == FIXED_EFFORT or scheme.engine == FIXED_SUCCESS:
        return level_by_level(m, scheme)
    if scheme.engine == ADAPTIVE:
        return adaptive(m, scheme)
    if scheme.engine == IMPORTANCE_SAMPLING:
        return weighted_run(m)
    return restart(m, scheme)


cdef double run_cycles(Machine* m, Scheme* scheme, const Frame* frame, double* span) noexcept nogil:
    """The reward of a cycle. The span is the length of one."""
    cdef bint arrived = warm_up(m, frame.warm_cycles), settled = arrived
    cdef double lead_in = m.elapsed, reward = 0
    cdef int _repeat, warm_cycles = frame.warm_cycles
    while not settled and not m.halt:
        settled = warm_up(m, warm_cycles)
        warm_cycles = (warm_cycles + 1) // 2  # where failure is quick, no path lasts a whole warm-up
    span[0] = gather_entries(m, frame.cycles)
    for _repeat in range(frame.repeats):
        if m.halt:
            return 0
        reward += run_engine(m, scheme) / frame.repeats
    if frame.kind == CYCLES_TO_FAILURE:
        # MTTF = lead-in + P(no failure in it) * length / probability, written over the one denominator.
        span[0] = lead_in * reward + arrived * span[0]
    return reward


cdef inline double run_once(Machine* m, Scheme* scheme, const Frame* frame, double* span) noexcept nogil:
    if frame.kind == RUNS:
        return run_engine(m, scheme)
    if frame.kind == RUN_LENGTHS:
        m.elapsed = 0
        run_engine(m, scheme)
        return m.elapsed
    if frame.kind == LONG_PATH:
        return restart_long_path(m, scheme, frame.warm_up, frame.length)
    return run_cycles(m, scheme, frame, span)


def replicate(Simulator simulator, settings, int engine, int frame_kind, values, spans, tries, successes):
    """Fill in `values` and `spans`. Returns how many were finished, and how many levels ran out of tries."""
    cdef Machine* m = &simulator.machine
    cdef Scheme scheme
    cdef Frame frame = Frame(
        frame_kind, settings.warm_up, settings.length, settings.warm_cycles, settings.cycles,
        settings.repeats,
    )
    cdef double* value = doubles(values)
    cdef double* span = doubles(spans)
    cdef Py_ssize_t count = len(values), done = 0
    m.lists_origins = True
    memset(&scheme, 0, sizeof(Scheme))
    thresholds, survival = np.array(settings.thresholds, float), np.array(settings.survival, float)
    efforts, max_tries = np.array(settings.efforts, np.int32), np.array(settings.max_tries, np.int32)
    scheme.engine = engine
    scheme.levels = len(settings.thresholds) - 2
    scheme.thresholds = doubles(thresholds)
    scheme.efforts = ints(efforts)
    scheme.max_tries = ints(max_tries)
    scheme.survival = doubles(survival)
    scheme.roulette = settings.roulette
    scheme.prolong = settings.prolong
    scheme.random_assignment = settings.random_assignment
    scheme.tries = <int64_t*>address(tries, 8)
    scheme.successes = <int64_t*>address(successes, 8)
    scheme.weights = <double*>simulator.zeros(8 * (scheme.levels + 1))
    scheme.edges = <double*>simulator.zeros(8 * (scheme.levels + 1))
    if scheme.engine == ADAPTIVE:
        scheme.order = <int*>simulator.zeros(4 * scheme.efforts[0])
        scheme.importances = <double*>simulator.zeros(8 * scheme.efforts[0])
    if scheme.engine == FIXED_EFFORT and can_walk_abreast(m):
        scheme.walkers = <Walker*>simulator.zeros(2 * WALKER_ROOM * sizeof(Walker))  # and those that rose
    with nogil:
        while done < count and not m.halt:
            value[done] = run_once(m, &scheme, &frame, &span[done])
            end_replication(m, value[done] if frame.kind == RUN_LENGTHS else -1)
            done += not m.halt
        release(&scheme.current)
        release(&scheme.following)
    return done, scheme.capped

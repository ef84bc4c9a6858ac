"""Clocks are drawn as late as possible.

One that nothing waits for keeps only the last time at which it was known to run. If a transition waits
for it again without a reset, a draw decides whether it expired meanwhile.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport qsort
from libc.string cimport memcmp

from pyfig._ext.bias cimport bias_of, close_draw, draw_biased
from pyfig._ext.evaluate cimport value
from pyfig._ext.laws cimport DIRAC, draw_beyond
from pyfig._ext.machine cimport BAD_RATE, IDLE, LAWLESS, NO_FIRST_LAW, SPENT, Timer, halt
from pyfig._ext.random cimport exponential
from pyfig._ext.scores cimport score_idleness
from pyfig._ext.states cimport mark_all_changed, mark_changed, set_status
from pyfig._ext.tables cimport NONE, RATED, Bias, Clock
from pyfig._ext.thinning cimport thin, unthin
from pyfig._ext.transitions cimport enabled

cdef enum:
    FEW_TOUCHED = 64  # that are sorted by insertion


cdef inline bint is_earlier(const Timer* timers, int first, int second) noexcept nogil:
    """Timers are numbered in the order of declaration, which breaks ties."""
    if timers[first].expiry == timers[second].expiry:
        return first < second
    return timers[first].expiry < timers[second].expiry


cdef inline void seat(Machine* m, int timer, int rank) noexcept nogil:
    m.heap[rank] = timer
    m.timers[timer].rank = rank
    mark_changed(m, &m.heap[rank])
    mark_changed(m, &m.timers[timer])


cdef inline void sift(Machine* m, int timer, int rank) noexcept nogil:
    """Seat a timer at its place in the heap, searching from `rank`.

    The path to the bottom takes one comparison a level and no guess at where to stop. Nothing is written
    until the place on it is known.
    """
    cdef int last = rank, child = 2 * rank + 1, size = m.run.heap_size
    cdef const int* heap = m.heap
    cdef const Timer* timers = m.timers
    if rank > 0 and is_earlier(timers, timer, heap[(rank - 1) >> 1]):
        while rank > 0 and is_earlier(timers, timer, heap[(rank - 1) >> 1]):
            seat(m, heap[(rank - 1) >> 1], rank)
            rank = (rank - 1) >> 1
        seat(m, timer, rank)
        return
    while child < size:
        last = child
        if child + 1 < size:
            last += is_earlier(timers, heap[child + 1], heap[child])
        child = 2 * last + 1
    while last > rank and is_earlier(timers, timer, heap[last]):
        last = (last - 1) >> 1
    while last > rank:
        child = heap[last]
        seat(m, timer, last)
        timer, last = child, (last - 1) >> 1
    seat(m, timer, rank)


cdef inline void append(Machine* m, Timer* timer) noexcept nogil:
    timer.expiry = INFINITY
    m.run.heap_size += 1
    seat(m, timer - m.timers, m.run.heap_size - 1)


cdef inline void unseat(Machine* m, int rank) noexcept nogil:
    m.run.heap_size -= 1
    if rank < m.run.heap_size:
        sift(m, m.heap[m.run.heap_size], rank)


cdef inline void withdraw(Machine* m, Timer* timer) noexcept nogil:
    if timer.rank == NONE:
        unthin(m, timer)
    else:
        unseat(m, timer.rank)


cdef inline void enlist(Machine* m, const Clock* clock) noexcept nogil:
    cdef Timer* timer = &m.timers[clock.place]
    if timer.leaf == NONE or not thin(m, timer):
        append(m, timer)
        m.undrawn[m.undrawn_count] = clock.place
        m.undrawn_count += 1


cdef inline void delist(Machine* m, const Clock* clock, bint fired) noexcept nogil:
    if m.sampling and m.draws[clock.place].is_open:
        close_draw(m, clock.place, fired)
    withdraw(m, &m.timers[clock.place])


cdef void expire(Machine* m, int clock) noexcept nogil:
    m.fired = clock
    if m.program.clocks[clock].source == RATED:
        return
    if m.program.clocks[clock].pool == NONE:
        delist(m, &m.program.clocks[clock], True)
    set_status(m, clock, SPENT)


cdef void shift_epoch(Machine* m) noexcept nogil:
    """Make `now` 0, so that a short delay after a long run keeps its digits."""
    cdef double now = m.run.now
    cdef int index
    for index in range(m.program.shape.clocks):
        m.since[index] -= now
    for index in range(m.program.shape.timers):
        m.timers[index].born -= now
        m.timers[index].expiry -= now
        m.draws[index].born -= now
    if m.scores != NULL:
        m.scores[m.ledger.constants] -= now
    mark_all_changed(m)
    m.run.horizon -= now
    m.run.epoch += now
    m.run.now = 0


cdef bint is_still_running(Machine* m, int index) noexcept nogil:
    cdef const Clock* clock = &m.program.clocks[index]
    cdef const Timer* timer
    cdef double expiry
    m.revivals += 1
    if clock.pool != NONE:
        expiry = exponential(&m.rng) / value(m, clock.rate)
        return expiry > m.run.now - m.since[index]
    timer = &m.timers[clock.place]
    expiry = timer.born + draw_beyond(&timer.law, m.since[index] - timer.born, &m.rng)
    if expiry == m.run.now:  # it is spent if its turn at this instant has passed
        return index > (m.run.furthest if timer.born < m.run.now else m.fired)
    return expiry > m.run.now


cdef bint outlasted_idleness(Machine* m, int index) noexcept nogil:
    cdef bint outlasted = is_still_running(m, index)
    if m.scores != NULL:
        score_idleness(m, index, outlasted)
    return outlasted


cdef double review_rate(Machine* m, int index) noexcept nogil:
    """Set the status of a clock with a rate, and return that rate."""
    cdef const Clock* clock = &m.program.clocks[index]
    cdef int waiting = enabled(m, clock.group, True)
    cdef double rate = 0
    if waiting != NONE:
        m.transition = waiting
        rate = value(m, clock.rate)
        if rate < 0:
            halt(m, BAD_RATE, index, rate)
            rate = 0
    set_status(m, index, waiting if rate > 0 else SPENT)
    return rate


cdef inline void review_clock(Machine* m, int index, bint was_reset, int waiting) noexcept nogil:
    """Set the status, given the transition that now waits for it. Its pool is left to the caller."""
    cdef const Clock* clock = &m.program.clocks[index]
    cdef int before = m.status[index]
    if before == SPENT and not was_reset:
        return
    if before >= 0 and waiting != NONE and not was_reset:
        set_status(m, index, waiting)
        return
    if before >= 0 and clock.pool == NONE:
        delist(m, clock, False)
    if waiting == NONE:
        if was_reset or before >= 0:
            if clock.pool != NONE and m.run.now * value(m, clock.rate) > COARSEST:
                shift_epoch(m)
            set_status(m, index, IDLE)
            m.since[index] = m.run.now
            mark_changed(m, &m.since[index])
    elif before == LAWLESS and not was_reset:
        m.transition = waiting
        halt(m, NO_FIRST_LAW, index, 0)
    elif is_switched_off(m, clock):
        set_status(m, index, SPENT)
    elif was_reset or outlasted_idleness(m, index):
        set_status(m, index, waiting)
        if clock.pool == NONE:
            enlist(m, clock)
    else:
        set_status(m, index, SPENT)


cdef inline bint is_plain_start(Machine* m, int index, bint was_reset, int waiting) noexcept nogil:
    """The commonest review of a timer: it was not running, and now starts afresh."""
    cdef const Clock* clock = &m.program.clocks[index]
    if not (was_reset and waiting != NONE and clock.pool == NONE and m.status[index] < 0):
        return False
    cdef Timer* timer = &m.timers[clock.place]
    if timer.leaf != NONE or never_expires(&timer.law):
        return False
    set_status(m, index, waiting)
    append(m, timer)
    m.undrawn[m.undrawn_count] = clock.place
    m.undrawn_count += 1
    return True


cdef void review_in_full(Machine* m, int index, bint was_reset, int waiting) noexcept nogil:
    cdef const Clock* clock = &m.program.clocks[index]
    review_clock(m, index, was_reset, waiting)
    if clock.pool != NONE:
        set_rate(m, clock, value(m, clock.rate) if m.status[index] >= 0 else 0)


cdef void review_known(Machine* m, int index, bint was_reset, int waiting) noexcept nogil:
    if not is_plain_start(m, index, was_reset, waiting):
        review_in_full(m, index, was_reset, waiting)


cdef void review_touched(Machine* m, int index, bint was_reset) noexcept nogil:
    cdef const Clock* clock = &m.program.clocks[index]
    if clock.source == RATED:
        set_rate(m, clock, review_rate(m, index))
    elif m.status[index] == SPENT and not was_reset:
        review_in_full(m, index, False, NONE)
    else:
        review_known(m, index, was_reset, enabled(m, clock.group, False))


cdef int ascending(const void* first, const void* second) noexcept nogil:
    return (<const int*>first)[0] - (<const int*>second)[0]


cdef void sort_touched(Machine* m) noexcept nogil:
    """Reviews may draw random numbers, so every way of taking a step makes them in this one order."""
    cdef int* touched = m.touched
    cdef int at, place, clock
    if m.touched_count > FEW_TOUCHED:
        qsort(touched, m.touched_count, sizeof(int), ascending)
        return
    for at in range(1, m.touched_count):
        place, clock = at, touched[at]
        while place and touched[place - 1] > clock:
            touched[place] = touched[place - 1]
            place -= 1
        touched[place] = clock


cdef void review_clocks(Machine* m) noexcept nogil:
    """Bring the touched clocks up to date with the stable state."""
    cdef int at
    if m.touched_count > 1:
        sort_touched(m)
    for at in range(m.touched_count):
        review_touched(m, m.touched[at], m.marks[m.touched[at]] == 2)
        m.marks[m.touched[at]] = 0
    m.touched_count = 0


cdef void draw_undrawn(Machine* m) noexcept nogil:
    cdef int at, index, rank
    cdef Timer* timer
    cdef double age, delay
    for at in range(m.undrawn_count):
        index = m.undrawn[at]
        timer = &m.timers[index]
        age, rank = m.run.now - timer.born, timer.rank
        if timer.leaf != NONE and age > 0 and thin(m, timer):  # its hazard rate had no bound when it was new
            unseat(m, rank)
            continue
        if timer.law.kind == DIRAC:
            delay = timer.law.a - age
        elif m.sampling:
            delay = draw_biased(m, index)
        else:
            delay = draw_beyond(&timer.law, age, &m.rng) - age
        if delay * COARSEST < m.run.now and delay > 0:
            shift_epoch(m)
        # Adding to the time of birth keeps the ties between fixed delays.
        timer.expiry = timer.born + timer.law.a if timer.law.kind == DIRAC else m.run.now + delay
        timer.expiry = max(timer.expiry, m.run.now)
        sift(m, index, rank)
    m.operations += (12 if m.sampling else 4) * m.undrawn_count
    m.undrawn_count = 0


cdef void renew_bounds(Machine* m, double span) noexcept nogil:
    """Move the horizon, and sort the running timers afresh into those that are thinned and the others."""
    cdef int leaf
    cdef Timer* timer
    m.run.horizon = m.run.now + span
    for leaf in range(m.ageing_count):
        timer = &m.timers[m.program.clocks[m.ageing[leaf]].place]
        if m.status[timer.clock] >= 0:
            withdraw(m, timer)
            if not thin(m, timer):
                append(m, timer)
    forget_expiries(m)


cdef void change_governor(Machine* m, int state) noexcept nogil:
    """Settle the timers whose law changes, and have them drawn again."""
    cdef int rank, index, pools = m.program.shape.pools
    cdef const Bias* old
    for rank in range(m.run.heap_size):
        index = m.heap[rank]
        old = bias_of(m, m.governor, pools + index)
        if memcmp(bias_of(m, state, pools + index), old, sizeof(Bias)) or m.tally != NULL:
            if m.draws[index].is_open:
                close_draw(m, index, False)
            m.marks[m.timers[index].clock] = 1
    for rank in range(m.undrawn_count):
        m.marks[m.timers[m.undrawn[rank]].clock] = 0
    for rank in range(m.run.heap_size):
        index = m.heap[rank]
        if m.marks[m.timers[index].clock]:
            m.marks[m.timers[index].clock] = 0
            m.undrawn[m.undrawn_count] = index
            m.undrawn_count += 1
    m.governor = state

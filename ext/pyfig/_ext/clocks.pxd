# The clocks that transitions wait for: timers in a heap or thinned, and exponential clocks in pools.

from libc.stdint cimport uint64_t

from pyfig._ext.evaluate cimport value
from pyfig._ext.laws cimport never_expires
from pyfig._ext.machine cimport Machine
from pyfig._ext.random cimport below, lowest_bit, uniform
from pyfig._ext.states cimport mark_changed
from pyfig._ext.tables cimport NONE, Clock, Pool

cdef enum:
    COARSEST = 1 << 22  # the most that `now` may exceed a delay by, which leaves the delay 30 bits

cdef void expire(Machine* m, int clock) noexcept nogil
cdef void shift_epoch(Machine* m) noexcept nogil
cdef void review_known(Machine* m, int clock, bint was_reset, int waiting) noexcept nogil
cdef double review_rate(Machine* m, int clock) noexcept nogil
cdef void review_touched(Machine* m, int clock, bint was_reset) noexcept nogil
cdef void sort_touched(Machine* m) noexcept nogil
cdef void review_clocks(Machine* m) noexcept nogil
cdef void draw_undrawn(Machine* m) noexcept nogil
cdef void renew_bounds(Machine* m, double span) noexcept nogil
cdef void change_governor(Machine* m, int state) noexcept nogil


cdef inline void forget_expiries(Machine* m) noexcept nogil:
    """Have every timer in the heap drawn again, given its age."""
    cdef int rank
    m.undrawn_count = m.run.heap_size
    for rank in range(m.run.heap_size):
        m.undrawn[rank] = m.heap[rank]


cdef inline bint is_switched_off(Machine* m, const Clock* clock) noexcept nogil:
    return never_expires(&m.timers[clock.place].law) if clock.pool == NONE else value(m, clock.rate) == 0


cdef inline double set_leaf(Machine* m, double* tree, int node, double rate) noexcept nogil:
    """Returns the tree's total. Sums are made afresh, so that no error builds up."""
    while True:
        tree[node] = rate
        mark_changed(m, &tree[node])
        if node == 1:
            return rate
        rate += tree[node ^ 1]
        node >>= 1


cdef inline void set_rate(Machine* m, const Clock* clock, double rate) noexcept nogil:
    """Of a clock in a pool; 0 takes it out of the race."""
    if clock.place == NONE:
        m.loads[clock.pool] = rate
        return
    cdef const Pool* pool = &m.program.pools[clock.pool]
    if pool.leaves:
        m.loads[clock.pool] = set_leaf(m, &m.trees[pool.first], clock.place - pool.first, rate)
        return
    cdef uint64_t* word = &m.pool_bits[clock.place >> 6]
    cdef int change = <int>(rate > 0) - <int>(word[0] >> (clock.place & 63) & 1)
    word[0] ^= <uint64_t>(change & 1) << (clock.place & 63)
    mark_changed(m, word)
    m.loads[clock.pool] += change


cdef inline int pick_leaf(const double* tree, int leaves, double share) noexcept nogil:
    """Rounding never leads to a leaf of 0."""
    cdef double point = share * tree[1]
    cdef int node = 1
    cdef bint goes_right
    while node < leaves:
        node *= 2
        goes_right = (point >= tree[node]) & (tree[node + 1] > 0)
        point -= goes_right * tree[node]
        node += goes_right
    return node - leaves


cdef inline int pick_member(Machine* m, int index) noexcept nogil:
    """One of a pool's waited clocks, each as likely as its rate."""
    cdef const Pool* pool = &m.program.pools[index]
    if pool.only != NONE:
        return pool.only
    cdef const int* members = &m.program.lists[pool.members]
    cdef const uint64_t* words = m.pool_bits
    cdef int clock, skip, word = 0
    cdef uint64_t bits
    if pool.leaves:
        return members[pick_leaf(&m.trees[pool.first], pool.leaves, uniform(&m.rng))]
    words += pool.first >> 6
    while 2 * m.loads[index] > pool.size:
        clock = members[below(&m.rng, pool.size)]
        if m.status[clock] >= 0:
            return clock
    skip = below(&m.rng, <int>m.loads[index])
    bits = words[0]
    while True:
        while bits == 0:
            word += 1
            bits = words[word]
        if skip == 0:
            return members[64 * word + lowest_bit(bits)]
        bits &= bits - 1
        skip -= 1

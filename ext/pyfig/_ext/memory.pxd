# Remembered steps. What a timed step and its urgent sequel do to the variables, and which clocks they reset,
# start and stop, depends only on the variables and the step's own branch, unless another branch is drawn on
# the way. So a step that has been met twice is kept in a table and played again from there.
#
# Its key is that branch with the few variables of its footprint, or else with the hash of them all. The
# table grows while that pays, up to a fixed size, and a step that is not in it is worked out as usual. Either
# way the same random numbers are drawn, so a run does not depend on what is remembered.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from pyfig._ext.clocks cimport COARSEST, expire, set_rate, shift_epoch
from pyfig._ext.machine cimport IDLE, KnownStep, Machine, Memory, Pooled, Write
from pyfig._ext.states cimport mark_changed, set_cell, set_slot, set_status
from pyfig._ext.tables cimport NONE, Clock

cdef void learn_step(Machine* m, int clock, int branch, uint64_t key) noexcept nogil
cdef void play_effects(Machine* m, const KnownStep* step) noexcept nogil
cdef void forget_steps(Memory* memory) noexcept nogil


cdef inline uint64_t key_of_step(const int* own, const int* slots, uint64_t key, int branch) noexcept nogil:
    """`own` is the branch's footprint, and `key` the hash of all the variables."""
    if own[0] != NONE:
        key = <uint64_t>slots[own[0]] * 0xbf58476d1ce4e5b9ULL
        key += <uint64_t>slots[own[1]] * 0x94d049bb133111ebULL
        key += <uint64_t>slots[own[2]] * 0xd6e8feb86659fd93ULL
        key += <uint64_t>slots[own[3]] * 0xa0761d6478bd642fULL
    return key + <uint64_t>(branch + 1) * 0x9e3779b97f4a7c15ULL


cdef inline KnownStep* row_of(const Machine* m, uint64_t key) noexcept nogil:
    return &m.memory.steps[key >> (64 - m.memory.bits)]


cdef inline void set_pooled(Machine* m, int index, int status, double rate) noexcept nogil:
    """After a reset, or for a clock with a rate: either way, its earlier status does not matter."""
    cdef const Clock* clock = &m.program.clocks[index]
    if m.run.now * rate > COARSEST and status == IDLE:
        shift_epoch(m)
    set_status(m, index, status)
    set_cell(m, clock.held, rate)
    m.since[index] = m.run.now
    mark_changed(m, &m.since[index])
    set_rate(m, clock, rate * (status >= 0))


cdef inline double rate_if_waited(Pooled pooled) noexcept nogil:
    """By a mask, since a compiler would make a branch of a product."""
    cdef int64_t bits
    memcpy(&bits, &pooled.rate, 8)
    bits &= ~(<int64_t>pooled.status >> 63)
    memcpy(&pooled.rate, &bits, 8)
    return pooled.rate


cdef inline void play_alone(Machine* m, const KnownStep* step, double now) noexcept nogil:
    """All is read before anything is written, since a read may have to wait for each write before it."""
    cdef Write write = step.writes[0], other_write = step.writes[1]
    cdef Pooled one = step.pooled[0], other = step.pooled[1]
    cdef int pool = step.pools[0], other_pool = step.pools[1], held = step.held[0], other_held = step.held[1]
    cdef double load = rate_if_waited(one), other_load = rate_if_waited(other)
    cdef int* slots = m.slots
    cdef int* status = m.status
    cdef double* loads = m.loads
    cdef double* cells = m.cells
    cdef double* since = m.since
    loads[pool], loads[other_pool] = load, other_load
    slots[write.slot], slots[other_write.slot] = write.value, other_write.value
    status[one.clock], status[other.clock] = one.status, other.status
    cells[held], cells[other_held] = one.rate, other.rate
    since[one.clock] = since[other.clock] = now


cdef inline void play_step(Machine* m, int clock, const KnownStep* step) noexcept nogil:
    """Most steps fit their own row, and then nothing here depends on which step it is."""
    cdef bint has_effects = step.end_effect
    if has_effects:
        expire(m, clock)
    m.steps += step.steps
    m.run.hash += step.hash_change
    m.memory.played += 1
    if step.are_alone and m.changed == NULL and m.run.now * step.idle_rate < COARSEST // 2:
        play_alone(m, step, m.run.now)
    else:
        set_slot(m, step.writes[0].slot, step.writes[0].value)
        set_slot(m, step.writes[1].slot, step.writes[1].value)
        if step.has_pooled:
            set_pooled(m, step.pooled[0].clock, step.pooled[0].status, step.pooled[0].rate)
            set_pooled(m, step.pooled[1].clock, step.pooled[1].status, step.pooled[1].rate)
    if has_effects:
        play_effects(m, step)

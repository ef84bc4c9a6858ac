# Copying states, at a cost that follows what has changed.
#
# A run of a large model differs from its first state, the base, in a few words. So each write marks its line
# of 64 bytes in a bitmap that is part of the state, and a saved state holds only the marked lines. A long
# path would in time mark them all, so its engine moves the base up to the working state now and then.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from pyfig._ext.machine cimport Header, Machine, Pile

cdef enum:
    LINE = 64
    MIN_TRACKED_SIZE = 6000  # bytes; a smaller state is copied whole in less time

cdef void copy_changes(Machine* m, char* target, const char* source) noexcept nogil
cdef void mark_all_changed(Machine* m) noexcept nogil
cdef void move_base(Machine* m) noexcept nogil
cdef void restore_base(Machine* m) noexcept nogil


cdef inline void mark_changed(Machine* m, const void* field) noexcept nogil:
    """Every write to the working state, but for its header and loads, must be marked."""
    cdef size_t line
    if m.changed != NULL:
        line = <size_t>(<const char*>field - <const char*>m.run) >> 6
        m.changed[line >> 6] |= 1ULL << (line & 63)


cdef inline void set_slot(Machine* m, int index, int new) noexcept nogil:
    m.slots[index] = new
    mark_changed(m, &m.slots[index])
    cdef uint64_t* word
    if m.nonzero != NULL:
        word = &m.nonzero[index >> 6]
        word[0] = word[0] & ~(1ULL << (index & 63)) | <uint64_t>(new != 0) << (index & 63)
        mark_changed(m, word)


cdef inline void set_cell(Machine* m, int index, double new) noexcept nogil:
    m.cells[index] = new
    mark_changed(m, &m.cells[index])


cdef inline void set_status(Machine* m, int clock, int status) noexcept nogil:
    m.status[clock] = status
    mark_changed(m, &m.status[clock])


cdef inline char* state_in(const Machine* m, const Pile* pile, int index) noexcept nogil:
    return pile.states + index * m.state_size


cdef inline void copy_state(Machine* m, void* target, const void* source) noexcept nogil:
    if m.chain.states != NULL:
        (<Header*>target)[0] = (<const Header*>source)[0]
    elif m.changed != NULL:
        copy_changes(m, <char*>target, <const char*>source)
    else:
        memcpy(target, source, m.state_size)

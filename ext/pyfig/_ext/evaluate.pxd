# Expressions, and the cells that cache parts of the property and of the importance function.

from libc.stdint cimport int64_t, uint64_t

from pyfig._ext.machine cimport MAX_LOGGED, OUT_OF_RANGE, Machine, Write, halt
from pyfig._ext.random cimport lowest_bit
from pyfig._ext.states cimport set_cell, set_slot
from pyfig._ext.tables cimport CELL, MAX_CELL, NODE, SLOT, Cell, Node, Slot, slot_key

cdef double evaluate(Machine* m, const Node* node) noexcept nogil
cdef void refresh_cells(Machine* m) noexcept nogil


cdef inline double value(Machine* m, int operand) noexcept nogil:
    cdef int tag = operand & 3
    if tag == SLOT:
        return m.slots[operand >> 2]
    if tag == CELL:
        return m.cells[operand >> 2]
    if tag != NODE:
        return m.program.numbers[operand >> 2]
    cdef const Node* node = &m.program.nodes[operand >> 2]
    if node.op == 0:  # a test of one slot's range, which is too common to be worth a call
        return node.b <= m.slots[node.a] <= node.c
    return evaluate(m, node)


cdef inline void set_bit(uint64_t* words, int bit) noexcept nogil:
    words[bit >> 6] |= 1ULL << (bit & 63)


cdef inline void touch(Machine* m, int clock) noexcept nogil:
    if not m.marks[clock]:
        m.marks[clock] = 1
        m.touched[m.touched_count] = clock
        m.touched_count += 1


cdef inline void queue_write(Machine* m, int slot, int64_t new) noexcept nogil:
    """A transition's writes land together, after all of its expressions are evaluated."""
    if not m.program.slots[slot].low <= new <= m.program.slots[slot].high:
        halt(m, OUT_OF_RANGE, slot, new)
        return
    m.writes[m.write_count].slot = slot
    m.writes[m.write_count].value = <int>new
    m.write_count += 1


cdef inline void change_cell(Machine* m, int index, double new) noexcept nogil:
    """Set a cell, and mark the readers that this may change."""
    cdef const Cell* rows = m.program.cells
    cdef const int* reader = &m.program.lists[rows[index].first_reader]
    cdef const int* end = &m.program.lists[rows[index].end_reader]
    cdef double* cells = m.cells
    cdef double old = cells[index]
    set_cell(m, index, new)
    if m.memory.is_logging:
        m.memory.changed_cells[m.memory.cell_count % MAX_LOGGED] = index
        m.memory.cell_count += 1
    while reader < end:
        if rows[reader[0]].kind != MAX_CELL or new > cells[reader[0]] or old >= cells[reader[0]]:
            set_bit(m.stale_cells, reader[0])
            m.has_stale_cells = True
        reader += 1


cdef inline void mark_cells(Machine* m, const Slot* slot, int64_t change) noexcept nogil:
    cdef const int* lists = m.program.lists
    cdef int at
    for at in range(slot.first_sum, slot.first_cell):
        change_cell(m, lists[at], m.cells[lists[at]] + change)
    for at in range(slot.first_cell, slot.end_cell):
        set_bit(m.stale_cells, lists[at])
        m.has_stale_cells = True


cdef inline void store(Machine* m, int index, int new) noexcept nogil:
    """Set a variable, and mark all that reads it."""
    cdef const Slot* slot = &m.program.slots[index]
    cdef const int* lists = m.program.lists
    cdef int64_t change = <int64_t>new - m.slots[index]
    cdef int at
    if change == 0:
        return
    if m.memory.is_logging:
        m.memory.old_values[m.memory.write_count % MAX_LOGGED] = Write(index, m.slots[index])
        m.memory.write_count += 1
    m.run.hash += <uint64_t>change * slot_key(slot)
    set_slot(m, index, new)
    m.operations += 1
    for at in range(slot.first_clock, slot.end_clock):
        touch(m, lists[at])
    mark_cells(m, slot, change)
    for at in range(slot.first_urgent, slot.end_urgent):
        set_bit(m.urgent_marks, lists[at])
        m.has_urgent_marks = True


cdef inline int first_nonzero(const Machine* m, int first, int size, int start) noexcept nogil:
    """The first index of an array, from `start` on, whose element is not 0; or else the array's size."""
    cdef int word = (first + start) >> 6, last = (first + size) >> 6
    cdef uint64_t bits = m.nonzero[word] & ~0ULL << ((first + start) & 63)
    while bits == 0 and word < last:
        word += 1
        bits = m.nonzero[word]
    return min(64 * word + lowest_bit(bits) - first, size) if bits else size


cdef inline double first_other(const Machine* m, int first, int size, double excluded) noexcept nogil:
    cdef int at = first_nonzero(m, first, size, 0)
    if at < size and at == excluded:
        at = first_nonzero(m, first, size, at + 1)
    return at if at < size else -1

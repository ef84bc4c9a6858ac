"""The clocks of the nearest ways to the goal, which the weight-window engine tries apart from the others.

Of a hundred like pumps, only the neighbours of a broken one can bring the goal nearer. They are found by
going down the expression of nearness, and at each maximum only into the parts that attain it. Any set would
leave the estimate unbiased, provided that the state alone decides it.
"""

from pyfig._ext.evaluate cimport value
from pyfig._ext.tables cimport CELL
from pyfig._ext.windows cimport Part

cdef enum:
    MAX_VISITS = 256  # of parts and clocks; a longer search costs more than the tries that it saves


cdef inline double nearness(Machine* m, const Part* part) noexcept nogil:
    return m.cells[part.operand >> 2] if part.operand & 3 == CELL else value(m, part.operand)


cdef inline void add_clocks(Windows* w, const Part* part) noexcept nogil:
    cdef const int* clocks = w.part_clocks
    cdef int* nearest = w.nearest
    cdef char* is_nearest = w.is_nearest
    cdef int at, count = w.nearest_count
    for at in range(part.first_clock, part.end_clock):
        nearest[count] = clocks[at]
        count += not is_nearest[clocks[at]]
        is_nearest[clocks[at]] = True
    w.nearest_count = count


cdef void visit(Machine* m, Windows* w, const Part* part) noexcept nogil:
    cdef const Part* inner = &w.parts[part.first_part]
    cdef const Part* end = &w.parts[part.end_part]
    cdef bint is_maximum = part.is_maximum
    cdef double greatest = nearness(m, part) if is_maximum else 0
    w.visits += 1 + part.end_clock - part.first_clock
    if w.visits > MAX_VISITS:
        return
    add_clocks(w, part)
    while inner < end:
        if not is_maximum or nearness(m, inner) == greatest:
            visit(m, w, inner)
        inner += 1


cdef inline bint do_all_tie(Machine* m, const Windows* w) noexcept nogil:
    """As they do while nothing is broken."""
    cdef int at
    if not w.parts.is_maximum or w.parts.end_part - w.parts.first_part < 3:
        return False
    for at in range(w.parts.first_part, w.parts.end_part):
        if nearness(m, &w.parts[at]) != nearness(m, w.parts):
            return False
    return True


cdef inline void forget_nearest(Windows* w) noexcept nogil:
    cdef int at
    for at in range(w.nearest_count):
        w.is_nearest[w.nearest[at]] = False
    w.nearest_count = 0


cdef void find_nearest(Machine* m, Windows* w) noexcept nogil:
    """None, if they are too many."""
    forget_nearest(w)
    w.visits = 0
    if not do_all_tie(m, w):
        visit(m, w, w.parts)
    m.operations += 1 + (w.visits >> 3)
    if w.visits > MAX_VISITS:
        forget_nearest(w)

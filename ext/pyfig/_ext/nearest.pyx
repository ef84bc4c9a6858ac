"""The clocks of the nearest ways to the goal, which the weight-window engine tries apart from the others.

Of a hundred like pumps, only the neighbours of a broken one can bring the goal nearer. They are found by
going down the expression of nearness, and at each maximum only into the parts that attain it. Any set would
leave the estimate unbiased, provided that the state alone decides it.
"""

from pyfig._ext.evaluate cimport (
    AND, GE, ITE, LN, MAX, MAX_OF_CELLS, NOT, SUBTRACT, SUM_OF_SLOTS, SUMMAX, WITHIN, value,
)
from pyfig._ext.tables cimport CELL, NODE, SLOT, Node

cdef enum:
    MAX_VISITS = 256  # a longer search costs more than the tries that it saves


cdef inline void add_causes(Windows* w, int slot) noexcept nogil:
    cdef int at, clock
    for at in range(w.first_cause[slot], w.first_cause[slot + 1]):
        clock = w.causes[at]
        w.nearest[w.nearest_count] = clock
        w.nearest_count += not w.is_nearest[clock]
        w.is_nearest[clock] = True
    w.visits += 1 + w.first_cause[slot + 1] - w.first_cause[slot]


cdef void visit_greatest(Machine* m, Windows* w, const Node* node, double greatest) noexcept nogil:
    """If all the ways tie, as they do while nothing is broken, none is nearer than the others."""
    cdef int at, ties = 0, shift = 2 if node.op == MAX_OF_CELLS else 0, tag = CELL if shift else 0
    if w.visits == 1:
        for at in range(node.a, node.b):
            ties += value(m, m.program.lists[at] << shift | tag) == greatest
        if ties == node.b - node.a > 2:
            return
    for at in range(node.a, node.b):
        if value(m, m.program.lists[at] << shift | tag) == greatest:
            visit(m, w, m.program.lists[at] << shift | tag)


cdef void visit(Machine* m, Windows* w, int operand) noexcept nogil:
    cdef int at, own = m.program.cells[operand >> 2].operand if operand & 3 == CELL else operand
    w.visits += 1
    if own & 3 == SLOT:
        add_causes(w, own >> 2)
    if own & 3 != NODE or w.visits > MAX_VISITS:
        return
    cdef const Node* node = &m.program.nodes[own >> 2]
    if node.op == WITHIN:
        add_causes(w, node.a)
    elif node.op == SUM_OF_SLOTS:
        for at in range(node.a, min(node.b, node.a + MAX_VISITS)):
            add_causes(w, m.program.lists[at])
    elif node.op == MAX or node.op == MAX_OF_CELLS:
        visit_greatest(m, w, node, value(m, operand))
    elif AND <= node.op <= SUMMAX:
        for at in range(node.a, min(node.b, node.a + MAX_VISITS)):
            visit(m, w, m.program.lists[at])
    elif NOT <= node.op <= LN:
        visit(m, w, node.a)
    elif SUBTRACT <= node.op <= GE or node.op == ITE:
        visit(m, w, node.a)
        visit(m, w, node.b)


cdef inline void forget_nearest(Windows* w) noexcept nogil:
    cdef int at
    for at in range(w.nearest_count):
        w.is_nearest[w.nearest[at]] = False
    w.nearest_count = 0


cdef void find_nearest(Machine* m, Windows* w) noexcept nogil:
    """None, if they are too many."""
    forget_nearest(w)
    w.visits = 0
    visit(m, w, w.nearness)
    m.operations += w.visits >> 2
    if w.visits > MAX_VISITS:
        forget_nearest(w)

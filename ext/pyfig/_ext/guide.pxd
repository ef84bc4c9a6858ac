# A fitted guide: the log of what a run has yet to earn, and a factor for each group of clocks or branches.
#
# Each output is linear in the terms, with coefficients that are interpolated between knots on one axis. The
# terms are 1, each input, and the root and the inverse of each of the first few. See pyfig.methods.guided.

from libc.math cimport INFINITY, exp, sqrt

from pyfig._ext.evaluate cimport value
from pyfig._ext.machine cimport Machine

cdef struct Row:  # of a pilot run's record: one particle, from one look at the guide to the next
    double log_weight, log_value
    double earned  # by it, and at the end of a record by its descendants too
    int parent, root  # rows; the parent of a root is NONE

cdef struct Guide:
    int inputs, curved, terms, knots, outputs  # counts; output 0 is the log of the value
    const int* operands  # of the inputs
    const double* axis  # its weight for each input
    const double* places  # of the knots, ascending
    const double* coefficients  # for each knot, term and output
    const double* bounds  # the least and the greatest of each output
    bint is_timed  # the axis is the time
    double base  # states at or below this on the axis; -infinity if there is none
    double log_scale  # a particle's weight times its value should be near the inverse of the scale
    int stride  # timed steps from one look to the next
    double max_work  # of one root's steps and copies, after which they are split no more

    double* basis  # the terms
    double* results  # the log of the value, and then the factors
    double pause  # until the next look, if no clock expires first

    Row* rows  # NULL outside pilot runs
    int looks_a_row
    double* row_readings
    double* row_tallies
    int row_count, row_room
    int complete  # rows whose roots have been run to the end


cdef inline bint is_in_base(Machine* m, const Guide* g) noexcept nogil:
    cdef double place = 0
    cdef int at
    if g.base == -INFINITY:
        return False
    for at in range(g.inputs):
        if g.axis[at] != 0:
            place += g.axis[at] * value(m, g.operands[at])
    m.operations += g.inputs >> 3
    return place <= g.base


cdef inline void consult(Machine* m, Guide* g) noexcept nogil:
    """Work out the results and the pause for the present state."""
    cdef double place = 0, share, low, high
    cdef int at, knot = 0, output, outputs = g.outputs
    g.basis[0] = 1
    for at in range(g.inputs):
        g.basis[1 + at] = value(m, g.operands[at])
        place += g.axis[at] * g.basis[1 + at]
    for at in range(g.curved):
        g.basis[1 + g.inputs + at] = sqrt(g.basis[1 + at])
        g.basis[1 + g.inputs + g.curved + at] = 1 / (1 + g.basis[1 + at])
    while knot + 2 < g.knots and place >= g.places[knot + 1]:
        knot += 1
    share = (place - g.places[knot]) / (g.places[knot + 1] - g.places[knot])
    g.pause = 0.5 * (g.places[knot + 1] - g.places[knot]) if g.is_timed and share < 1 else INFINITY
    share = min(max(share, 0.0), 1.0)
    cdef double* results = g.results
    cdef const double* below = &g.coefficients[knot * g.terms * outputs]
    cdef const double* above = below + g.terms * outputs
    for output in range(outputs):
        results[output] = 0
    for at in range(g.terms):
        low, high = (1 - share) * g.basis[at], share * g.basis[at]
        for output in range(outputs):
            results[output] += low * below[at * outputs + output] + high * above[at * outputs + output]
    for output in range(outputs):
        low = min(max(results[output], g.bounds[2 * output]), g.bounds[2 * output + 1])
        results[output] = exp(low) if output else low
    m.operations += 2 + outputs * (10 + g.terms) // 32

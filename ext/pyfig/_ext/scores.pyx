"""What each event adds to a run's scores. Call these only if the machine has scores."""

from libc.math cimport expm1, log
from libc.string cimport memcmp

from pyfig._ext.evaluate cimport value
from pyfig._ext.laws cimport NORMAL, Law, cumulative_hazard, log_density, mean
from pyfig._ext.machine cimport IDLE, Nudged
from pyfig._ext.tables cimport NONE, RATED, Clock

cdef extern from *:
    """
    #define NORMAL_FLOOR 1.001e-6  /* a normal law has an atom just below this */
    """
    const double NORMAL_FLOOR


cdef inline Nudged* laws_of(Machine* m, int clock, int constant) noexcept nogil:
    """NULL if the constant does not move the law that the clock has now."""
    cdef int place = m.ledger.place_of[clock]
    if place == NONE:
        return NULL
    cdef int at = place * m.ledger.constants + constant
    cdef Nudged* laws = &m.nudged[at]
    if m.program.clocks[clock].source == RATED and m.status[clock] >= 0:
        laws.up.a = value(m, m.ledger.rates[2 * at])
        laws.down.a = value(m, m.ledger.rates[2 * at + 1])
    return laws if memcmp(&laws.up, &laws.down, sizeof(Law)) else NULL


cdef inline double log_expiry(const Law* law, double age) noexcept nogil:
    if law.kind == NORMAL and age < NORMAL_FLOOR:
        return log(-expm1(-cumulative_hazard(law, NORMAL_FLOOR)))
    return log_density(law, max(age, 1e-100))


cdef inline double log_expiry_between(const Law* law, double first, double last) noexcept nogil:
    cdef double before = cumulative_hazard(law, first)
    return log(max(-expm1(before - cumulative_hazard(law, last)), 1e-300)) - before


cdef inline double owed_by_timer(Machine* m, int clock, int constant, double now) noexcept nogil:
    """For having lasted as long as it is known to have."""
    cdef const Nudged* laws = laws_of(m, clock, constant)
    if laws == NULL or m.status[clock] < 0 and m.status[clock] != IDLE:
        return 0
    cdef double age = now if m.status[clock] >= 0 else m.since[clock]
    age -= m.timers[m.program.clocks[clock].place].born
    return cumulative_hazard(&laws.down, age) - cumulative_hazard(&laws.up, age)


cdef double owed_by_pools(Machine* m, int constant, double now) noexcept nogil:
    cdef const Nudged* laws
    cdef double slope = 0
    cdef int at, clock
    for at in range(m.ledger.pooled):
        clock = m.ledger.clocks[at]
        if m.status[clock] >= 0:
            laws = laws_of(m, clock, constant)
            slope += laws.down.a - laws.up.a if laws != NULL else 0
    return slope * (now - m.scores[m.ledger.constants])


cdef double score_at(Machine* m, int constant, double now) noexcept nogil:
    """If nothing happens between the last step and this time."""
    cdef double score = m.scores[constant] + owed_by_pools(m, constant, now)
    cdef int at
    for at in range(m.ledger.pooled, m.ledger.watched):
        score += owed_by_timer(m, m.ledger.clocks[at], constant, now)
    return score


cdef void score_firing(Machine* m, int clock) noexcept nogil:
    """Before its step changes anything."""
    cdef const Clock* fired = &m.program.clocks[clock]
    cdef const Nudged* laws
    cdef int constant
    for constant in range(m.ledger.constants):
        m.scores[constant] += owed_by_pools(m, constant, m.run.now)
        laws = laws_of(m, clock, constant)
        if laws != NULL and fired.pool != NONE:
            m.scores[constant] += log(laws.up.a / laws.down.a)
    m.scores[m.ledger.constants] = m.run.now
    if fired.pool == NONE:
        score_lifetime(m, clock, m.run.now - m.timers[fired.place].born)


cdef void score_lifetime(Machine* m, int clock, double age) noexcept nogil:
    cdef const Nudged* laws
    cdef int constant
    for constant in range(m.ledger.constants):
        laws = laws_of(m, clock, constant)
        if laws != NULL:
            m.scores[constant] += log_expiry(&laws.up, age) - log_expiry(&laws.down, age)


cdef void score_seasoning(Machine* m, int clock) noexcept nogil:
    """A long-run age has the density S(age) / mean, and the survival S is owed as for any running timer."""
    cdef const Nudged* laws
    cdef int constant
    for constant in range(m.ledger.constants):
        laws = laws_of(m, clock, constant)
        if laws != NULL:
            m.scores[constant] += log(mean(&laws.down) / mean(&laws.up))


cdef void score_reset(Machine* m, int reset) noexcept nogil:
    """Before the clock is given its new law."""
    cdef int clock = m.program.resets[reset].clock, constant
    cdef int place = m.ledger.place_of[clock]
    cdef const int* operands
    cdef Nudged* laws
    for constant in range(m.ledger.constants if place != NONE else 0):
        if m.program.clocks[clock].pool == NONE:
            m.scores[constant] += owed_by_timer(m, clock, constant, m.run.now)
        laws = &m.nudged[place * m.ledger.constants + constant]
        operands = &m.ledger.resets[6 * (reset * m.ledger.constants + constant)]
        laws.up.kind = laws.down.kind = m.program.resets[reset].kind
        laws.up.a, laws.down.a = value(m, operands[0]), value(m, operands[3])
        laws.up.b, laws.down.b = value(m, operands[1]), value(m, operands[4])
        laws.up.c, laws.down.c = value(m, operands[2]), value(m, operands[5])


cdef void score_branch(Machine* m, int branch) noexcept nogil:
    cdef const int* operands
    cdef int constant
    for constant in range(m.ledger.constants):
        operands = &m.ledger.branches[2 * (branch * m.ledger.constants + constant)]
        if operands[0] != operands[1]:
            m.scores[constant] += log(value(m, operands[0]) / value(m, operands[1]))


cdef void score_idleness(Machine* m, int clock, bint outlasted) noexcept nogil:
    """A clock is waited for again without a reset, and a draw has said whether it is still running."""
    cdef const Clock* idle = &m.program.clocks[clock]
    cdef double born = m.since[clock] if idle.pool != NONE else m.timers[idle.place].born
    cdef double first = m.since[clock] - born, last = m.run.now - born
    cdef const Nudged* laws
    cdef int constant
    for constant in range(m.ledger.constants):
        laws = laws_of(m, clock, constant)
        if laws != NULL and not outlasted:
            m.scores[constant] += (
                log_expiry_between(&laws.up, first, last) - log_expiry_between(&laws.down, first, last)
            )
        elif laws != NULL and idle.pool != NONE:
            m.scores[constant] += (laws.down.a - laws.up.a) * last

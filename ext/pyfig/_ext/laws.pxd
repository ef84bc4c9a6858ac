# The ten laws. The cumulative hazard is minus the log of the survival function.

from pyfig._ext.random cimport Rng

cdef enum:  # in the order of pyfig.network.codes.LAWS
    EXPONENTIAL, UNIFORM, ERLANG, GAMMA, WEIBULL, RAYLEIGH, LOGNORMAL, HYPEREXPONENTIAL, DIRAC, NORMAL

cdef struct Law:
    double a, b, c  # the parameters as the language writes them; 0 where there is none
    long kind

cdef bint is_valid(const Law* law) noexcept nogil  # it can be drawn from, which exponential(0) cannot
cdef double mean(const Law* law) noexcept nogil
cdef double draw_beyond(const Law* law, double age, Rng* rng) noexcept nogil
cdef double draw_length_biased(const Law* law, Rng* rng) noexcept nogil
cdef double cumulative_hazard(const Law* law, double age) noexcept nogil
cdef double log_density(const Law* law, double age) noexcept nogil
cdef double hazard_rate(const Law* law, double age) noexcept nogil
cdef double greatest_hazard_rate(const Law* law, double age, double later) noexcept nogil
cdef double age_at_hazard(const Law* law, double level) noexcept nogil


cdef inline bint never_expires(const Law* law) noexcept nogil:
    """A clock that is reset to exponential(0) counts as spent, so nothing ever draws from that law."""
    return law.kind == EXPONENTIAL and law.a == 0


cdef inline int hazard_cost(const Law* law) noexcept nogil:
    """Operations for a cumulative hazard."""
    if law.kind == ERLANG or law.kind == GAMMA or law.kind == HYPEREXPONENTIAL:
        return 8
    return 4 if law.kind == LOGNORMAL or law.kind == NORMAL else 2 if law.kind == WEIBULL else 0


cdef inline int inverse_cost(const Law* law) noexcept nogil:
    """Operations for the age at a cumulative hazard, which some laws have to search for."""
    return 2 if law.kind == WEIBULL else 14 * hazard_cost(law)

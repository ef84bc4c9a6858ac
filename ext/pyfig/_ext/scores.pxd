# A run's scores. See pyfig.explaining.nudging for the method.
#
# For each constant, the state holds the log likelihood of the path so far with the constant nudged up, less
# that with it nudged down. A clock in a pool adds its part at each step. A timer adds its part when it
# expires or is reset, so what it owes until then is worked out when the score is read.

from pyfig._ext.machine cimport Machine

cdef double score_at(Machine* m, int constant, double now) noexcept nogil
cdef void score_firing(Machine* m, int clock) noexcept nogil
cdef void score_reset(Machine* m, int reset) noexcept nogil
cdef void score_branch(Machine* m, int branch) noexcept nogil
cdef void score_idleness(Machine* m, int clock, bint outlasted) noexcept nogil
cdef void score_seasoning(Machine* m, int clock) noexcept nogil

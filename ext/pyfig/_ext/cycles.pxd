from pyfig._ext.machine cimport Machine

cdef bint warm_up(Machine* m, int cycles) noexcept nogil
cdef double gather_entries(Machine* m, int cycles) noexcept nogil

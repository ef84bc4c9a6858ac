from pyfig._ext.machine cimport Machine

cdef double weighted_run(Machine* m) noexcept nogil

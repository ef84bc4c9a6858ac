from pyfig._ext.machine cimport Machine
from pyfig._ext.scheme cimport Scheme

cdef double restart(Machine* m, Scheme* scheme) noexcept nogil
cdef double restart_long_path(Machine* m, Scheme* scheme, double warm_up, double length) noexcept nogil

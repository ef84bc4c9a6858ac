from pyfig._ext.machine cimport Machine
from pyfig._ext.scheme cimport Scheme

cdef double level_by_level(Machine* m, Scheme* scheme) noexcept nogil

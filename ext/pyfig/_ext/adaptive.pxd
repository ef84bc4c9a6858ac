from pyfig._ext.machine cimport Machine
from pyfig._ext.scheme cimport Scheme

cdef double adaptive(Machine* m, Scheme* scheme) noexcept nogil

from pyfig._ext.machine cimport Machine

cdef tuple layout_of(const Machine* m)

# Raw views of arrays. Typed memoryviews would triple the time that the package takes to compile.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address(object array, Py_ssize_t item_size) except? NULL:
    """Where a contiguous array starts, or NULL for None. The caller keeps the array alive."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* data = view.buf
    cdef Py_ssize_t found = view.itemsize
    PyBuffer_Release(&view)
    if found != item_size:
        raise TypeError(f"expected items of {item_size} bytes, not {found}")
    return data


cdef inline int* ints(object array) except? NULL:
    return <int*>address(array, sizeof(int))


cdef inline double* doubles(object array) except? NULL:
    return <double*>address(array, sizeof(double))

# Scratch memory, and checked access to NumPy arrays.

cdef void* resized(void* block, size_t size) except NULL:
    block = realloc(block, size + 1)
    if block == NULL:
        raise MemoryError()
    return block


@cython.final
cdef class Scratch:
    """Blocks that are freed together when the kernel returns or raises."""

    cdef void** newest

    cdef void* take(self, size_t size) except NULL:
        cdef void** block = <void**>resized(NULL, size + 2 * sizeof(void*))
        block[0] = self.newest
        self.newest = block
        return block + 2

    cdef double* doubles(self, Index count) except NULL:
        return <double*>self.take(count * sizeof(double))

    cdef Index* indices(self, Index count) except NULL:
        return <Index*>self.take(count * sizeof(Index))

    cdef Index* counting(self, Index count) except NULL:
        cdef Index* values = self.indices(count)
        cdef Index i
        for i in range(count):
            values[i] = i
        return values

    def __dealloc__(self):
        cdef void** older
        while self.newest != NULL:
            older = <void**>self.newest[0]
            free(self.newest)
            self.newest = older


cdef inline double* doubles(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline Index* indices(cnp.ndarray array) noexcept:
    return <Index*>cnp.PyArray_DATA(array)


cdef inline Index length(cnp.ndarray array) noexcept:
    return cnp.PyArray_DIM(array, 0)


cdef inline bint is_plain_array(values, int kind) noexcept:
    """Whether C can read this as it is. Asking NumPy takes longer than a small kernel."""
    return (
        cnp.PyArray_CheckExact(values)
        and cnp.PyArray_TYPE(<cnp.ndarray>values) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>values)
        and cnp.PyArray_ISNOTSWAPPED(<cnp.ndarray>values)
    )


cdef cnp.ndarray as_doubles(values, int dimensions, Index last):
    """A C-ordered float64 view or copy, whose last axis is `last` long unless that is -1."""
    cdef cnp.ndarray array
    if is_plain_array(values, cnp.NPY_DOUBLE):
        array = <cnp.ndarray>values
    else:
        array = cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    if cnp.PyArray_NDIM(array) != dimensions:
        raise ValueError(f"expected {dimensions} dimensions, got shape {np.shape(array)}")
    if last >= 0 and cnp.PyArray_DIM(array, dimensions - 1) != last:
        raise ValueError(f"expected {last} columns, got shape {np.shape(array)}")
    return array


cdef inline cnp.ndarray new_matrix(Index rows, Index columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)


cdef inline cnp.ndarray new_vector(cnp.npy_intp count, int kind):
    return cnp.PyArray_EMPTY(1, &count, kind, 0)


cdef cnp.ndarray index_array(const Index* values, Index count):
    cdef cnp.ndarray array = new_vector(count, cnp.NPY_INTP)
    memcpy(indices(array), values, count * sizeof(Index))
    return array

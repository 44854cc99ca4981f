# A crash in the user's compiled code ends the process. These say first which design it was.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.ref cimport PyObject
from libc.stdlib cimport atexit
from libc.string cimport memset
from posix.signal cimport SA_ONSTACK, sigaction, sigaction_t, sigaltstack, stack_t
from posix.unistd cimport getpid

cdef extern from "<signal.h>" nogil:
    int send_self "raise"(int number)
    enum: SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT

cdef extern from "<dlfcn.h>" nogil:
    ctypedef struct Dl_info:
        const char* dli_fname
    int dladdr(const void* address, Dl_info* info)

cdef int[5] FATAL = [SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT]
cdef sigaction_t[65] earlier
cdef bint[65] is_ours
cdef char[65536] spare_stack  # for a crash that comes from a full one
cdef PyObject* watched = NULL
cdef int watching_pid = 0
# Handlers of these only print. Others, such as Java's, take such signals in their stride.
PRINTERS = b"python", b"libucs", b"pal", b"mpi", b"psm", b"fabric", b"infinipath", b"gfortran"


cdef class CrashReport:
    """While `row` is not negative, that row of the `values`, which are doubles in C's order, is
    being evaluated."""

    cdef Py_buffer held
    cdef public Py_ssize_t row
    cdef Py_ssize_t width
    cdef list names, options
    cdef bytes opening, closing

    def __init__(self, Py_ssize_t width, list names, list options, bytes opening, bytes closing):
        """`options` has, for each of the `names`, the labels of a choice or nothing."""
        self.row, self.width, self.names, self.options = -1, width, names, options
        self.opening, self.closing = opening, closing

    def hold(self, values):
        """Their first row is about to be evaluated."""
        self.row = 0
        PyBuffer_Release(&self.held)
        try:
            PyObject_GetBuffer(values, &self.held, PyBUF_SIMPLE)
        except ValueError:  # they are in another order
            PyObject_GetBuffer(values.copy(), &self.held, PyBUF_SIMPLE)

    def __dealloc__(self):
        PyBuffer_Release(&self.held)

    def __enter__(self):
        global watched, watching_pid
        cdef sigaction_t ours
        cdef stack_t stack
        cdef Dl_info info
        if watched != NULL:  # a run inside an evaluation
            return self
        if not watching_pid:
            atexit(<void (*)() noexcept nogil>say)
        watched, watching_pid = <PyObject*>self, getpid()
        if sigaltstack(NULL, &stack) == 0 and stack.ss_size == 0:
            stack.ss_sp, stack.ss_size, stack.ss_flags = spare_stack, sizeof(spare_stack), 0
            sigaltstack(&stack, NULL)
        memset(&ours, 0, sizeof(ours))
        ours.sa_handler, ours.sa_flags = on_signal, SA_ONSTACK
        for number in FATAL:
            sigaction(number, NULL, &earlier[number])
            is_ours[number] = earlier[number].sa_handler == NULL
            if dladdr(<void*>earlier[number].sa_handler, &info) and info.dli_fname:
                library = (<bytes>info.dli_fname).rpartition(b"/")[2]
                is_ours[number] = any([name in library for name in PRINTERS])
            if is_ours[number]:
                sigaction(number, &ours, NULL)
        return self

    def __exit__(self, *error):
        global watched
        cdef sigaction_t now
        if watched == <PyObject*>self:
            watched = NULL
            for number in FATAL:
                sigaction(number, NULL, &now)
                if is_ours[number] and now.sa_handler == on_signal:
                    sigaction(number, &earlier[number], NULL)

    cdef void write(self) noexcept:
        cdef char[8192] line
        if not (0 <= self.row < self.held.len // (8 * self.width)):
            return
        cdef const double* point = <const double*>self.held.buf + self.row * self.width
        cdef Py_ssize_t j, size = snprintf(line, 1000, "%.900s", PyBytes_AS_STRING(self.opening))
        cdef PyObject* labels
        for j in range(min(PyList_GET_SIZE(self.names), 40)):
            size += snprintf(line + size, 80, "%.70s", text_in(<PyObject*>self.names, j))
            labels = PyList_GET_ITEM(self.options, j)
            if 0 <= point[j] < list_size(labels):
                size += snprintf(line + size, 80, "%.70s", text_in(labels, <Py_ssize_t>point[j]))
            else:
                size += snprintf(line + size, 80, "%.17g", point[j])
        size += snprintf(line + size, 500, "%.400s", PyBytes_AS_STRING(self.closing))
        size = write(2, line, size)
        self.row = -1


cdef extern from *:
    """
    #define text_in(list, j) PyBytes_AS_STRING(PyList_GET_ITEM(list, j))
    #define list_size(list) PyList_GET_SIZE(list)
    """
    const char* text_in(PyObject* texts, Py_ssize_t j) nogil
    Py_ssize_t list_size(PyObject* texts) nogil


cdef void say() noexcept:
    if watched != NULL and getpid() == watching_pid:
        (<CrashReport>watched).write()


cdef void on_signal(int number) noexcept:
    say()
    sigaction(number, &earlier[number], NULL)
    send_self(number)

# cython: language_level=3, binding=False
# Python runs signal handlers and other threads only between bytecodes, so never while a user's
# function sits in compiled code. These work without the interpreter's lock.

from libc.stdio cimport snprintf
from posix.unistd cimport _exit, fdatasync, pwrite, read, write

cdef extern from "<poll.h>" nogil:
    struct pollfd:
        int fd
        short events
        short revents
    int poll(pollfd* fds, unsigned long count, int milliseconds)
    short POLLIN


def exit_if_unanswered(int pipe, bytes signals, double seconds, bytes message, int status):
    """Reads signal numbers from a pipe until it reads a zero. If one of `signals` is not
    followed by that zero within `seconds`, prints the message and ends the process."""
    cdef pollfd watch = pollfd(pipe, POLLIN, 0)
    cdef const char* numbers = signals
    cdef const char* text = message
    cdef Py_ssize_t count = len(signals), size = len(message), i
    cdef int patience = -1, ready
    cdef char number
    with nogil:
        while True:
            ready = poll(&watch, 1, patience)
            if ready == 0:
                size = write(2, text, size)
                _exit(status)
            if ready > 0:
                if read(pipe, &number, 1) != 1 or number == 0:
                    break
                for i in range(count):
                    if numbers[i] == number:
                        patience = <int>(1000 * seconds)


def say_if_silent(int pipe, double seconds, bytes message):
    """Reads from a pipe until its end. If nothing comes for so long, prints the message once."""
    cdef pollfd watch = pollfd(pipe, POLLIN, 0)
    cdef const char* text = message
    cdef Py_ssize_t size = len(message)
    cdef int patience = <int>(1000 * seconds), ready
    cdef char sign
    with nogil:
        while True:
            ready = poll(&watch, 1, patience)
            if ready == 0:
                size, patience = write(2, text, size), -1
            elif ready > 0 and read(pipe, &sign, 1) != 1:
                break


def beat_until_told(int pipe, int file, long place, double seconds):
    """Writes a rising count at a place in a file, every so many seconds, until the pipe has
    something to read."""
    cdef pollfd watch = pollfd(pipe, POLLIN, 0)
    cdef char[24] text
    cdef long count = 0
    with nogil:
        while poll(&watch, 1, <int>(1000 * seconds)) <= 0:
            count += 1
            if pwrite(file, text, snprintf(text, sizeof(text), "%ld\n", count), place) > 0:
                fdatasync(file)


include "crash.pxi"
include "surroundings.pxi"

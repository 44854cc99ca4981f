# What a user's function may change in its process, and putting that back.

import sys

from libc.string cimport strcmp
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec
from posix.unistd cimport chdir, getcwd

cdef enum:
    FIRST_CALLS = 100
    LOOK_NANOSECONDS = 50000


cdef class Surroundings:
    """The working folder and the standard streams, as they were when this was made.

    Asking for the folder is a system call, and takes as long as a very quick function. So where
    the first calls have left the folder alone, it is looked at only every so many nanoseconds.
    """

    cdef char[4096] folder
    cdef dict names
    cdef object stdout, stderr
    cdef long long calls, look_at
    cdef bint has_moved, is_unseen

    def __init__(self):
        if getcwd(self.folder, sizeof(self.folder)) == NULL:  # it has been deleted
            self.folder[0] = 0
        self.names, self.stdout, self.stderr = vars(sys), sys.stdout, sys.stderr

    def after_call(self):
        cdef timespec time
        self.names["stdout"], self.names["stderr"] = self.stdout, self.stderr
        clock_gettime(CLOCK_MONOTONIC, &time)
        cdef long long now = time.tv_sec * 1000000000LL + time.tv_nsec
        self.calls, self.is_unseen = self.calls + 1, True
        if self.has_moved or self.calls <= FIRST_CALLS or now >= self.look_at:
            self.look_at = now + LOOK_NANOSECONDS
            self.restore_folder()

    cpdef restore_folder(self):
        cdef char[4096] now
        if self.is_unseen and self.folder[0]:
            if getcwd(now, sizeof(now)) == NULL or strcmp(now, self.folder):
                self.has_moved = True
                chdir(self.folder)
        self.is_unseen = False

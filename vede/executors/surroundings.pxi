# What a user's function may change in its process. It is put back after every call, which in
# Python would take longer than a quick function does.

import sys

from libc.string cimport strcmp
from posix.unistd cimport chdir, getcwd


cdef class Surroundings:
    """The working folder and the standard streams, as they were when this was made."""

    cdef char[4096] folder
    cdef dict names
    cdef object stdout, stderr

    def __init__(self):
        if getcwd(self.folder, sizeof(self.folder)) == NULL:  # it has been deleted
            self.folder[0] = 0
        self.names, self.stdout, self.stderr = vars(sys), sys.stdout, sys.stderr

    def restore(self):
        cdef char[4096] now
        self.names["stdout"], self.names["stderr"] = self.stdout, self.stderr
        if self.folder[0] and (getcwd(now, sizeof(now)) == NULL or strcmp(now, self.folder)):
            chdir(self.folder)

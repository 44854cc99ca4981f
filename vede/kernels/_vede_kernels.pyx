# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, binding=False
"""The compiled kernels. `vede/kernels/__init__.pyi` lists what they offer."""

cimport cython
cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, fabs, frexp, isfinite, ldexp, nextafter, rint, sqrt
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memmove, memset
from numpy.random cimport bitgen_t

import numpy as np

cnp.import_array()

ctypedef Py_ssize_t Index

include "memory.pxi"
include "elementary.pxi"
include "random.pxi"
include "sorting.pxi"
include "heap.pxi"
include "points.pxi"
include "ranking.pxi"
include "crowding.pxi"
include "selection.pxi"
include "differential.pxi"
include "genetic.pxi"
include "archive_index.pxi"
include "chain.pxi"
include "tree.pxi"
include "sieve.pxi"
include "archive.pxi"
include "volume.pxi"
include "front_choice.pxi"
include "adaptive_survival.pxi"
include "breeding.pxi"
include "shares.pxi"
include "cma.pxi"
include "scouts.pxi"
include "hypervolume_boxes.pxi"
include "coding.pxi"
include "twister.pxi"
include "visited.pxi"

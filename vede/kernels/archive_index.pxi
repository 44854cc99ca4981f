# What an archive asks of the objective vectors that it holds, each under the number of its slot.

cdef enum:
    UNCOVERED = -1
    DOMINATED = -2


cdef class Members:
    """Mutually non-dominated vectors. Each subclass is the quickest for some counts of objectives."""

    cdef Index m, count

    def __cinit__(self, Index objectives):
        self.m = objectives

    cdef Index cover(self, const double* f) noexcept:
        """DOMINATED, the slot of a member with the very same objectives, or UNCOVERED."""
        return UNCOVERED

    cdef Index remove_covered(self, const double* f, Index* removed) noexcept:
        """Removes those that an uncovered f dominates, lists their slots and returns how many.
        The caller must have asked for the `cover` of f last, and must insert f next."""
        return 0

    cdef int insert(self, const double* f, Index slot) except -1:
        raise NotImplementedError

    cdef void list_slots(self, Index* slots) noexcept:
        pass

    cdef const double* box(self) noexcept:
        """Each objective's lowest value, then its highest. There must be a member."""
        return NULL


cdef Members no_members(Index m):
    return Chain(m) if m == 2 else Tree(m) if m < 5 else Sieve(m)


def non_dominated(objectives):
    """Which rows of a matrix of objectives no other row dominates."""
    cdef cnp.ndarray F = as_doubles(objectives, 2, -1), kept = np.zeros(length(F), bool)
    cdef Index m = cnp.PyArray_DIM(F, 1), i, cover
    if m < 1:
        raise ValueError("expected at least one objective")
    cdef Members members = no_members(m)
    cdef Scratch scratch = Scratch()
    cdef Index* slots = scratch.indices(length(F))
    cdef Index* twins = scratch.counting(length(F))  # equal rows stand or fall with the first
    cdef char* is_kept = <char*>cnp.PyArray_DATA(kept)
    for i in range(length(F)):
        cover = members.cover(doubles(F) + i * m)
        if cover == UNCOVERED:
            members.remove_covered(doubles(F) + i * m, slots)
            members.insert(doubles(F) + i * m, i)
        elif cover != DOMINATED:
            twins[i] = cover
    members.list_slots(slots)
    for i in range(members.count):
        is_kept[slots[i]] = True
    for i in range(length(F)):
        is_kept[i] = is_kept[twins[i]]
    return kept

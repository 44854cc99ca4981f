# Non-dominated sorting. Points are swept in lexicographic order, so that only earlier ones can
# dominate, and each finds its front by bisection.

cdef struct Step:
    double x
    double y


cdef struct Staircase:
    # Mutually non-dominated points of a plane, by rising x and so by falling y.
    Step* steps
    Index count
    Index capacity


cdef inline Index steps_up_to(const Staircase* stairs, double x) noexcept nogil:
    cdef Index low = 0, span = stairs.count, half
    if span == 0:
        return 0
    while span > 1:
        half = span >> 1
        low += half & -<Index>(stairs.steps[low + half].x <= x)
        span -= half
    return low + (stairs.steps[low].x <= x)


cdef inline bint stairs_cover(const Staircase* stairs, double x, double y) noexcept nogil:
    cdef Index place = steps_up_to(stairs, x)
    return place > 0 and stairs.steps[place - 1].y <= y


cdef inline void add_step(Staircase* stairs, double x, double y) noexcept nogil:
    """Adds a point that the staircase does not cover. There must be room for one more."""
    cdef Index start = steps_up_to(stairs, x), end = start
    if start > 0 and stairs.steps[start - 1].x == x:
        start -= 1
    while end < stairs.count and stairs.steps[end].y >= y:
        end += 1
    memmove(stairs.steps + start + 1, stairs.steps + end, (stairs.count - end) * sizeof(Step))
    stairs.steps[start] = Step(x, y)
    stairs.count += 1 - (end - start)


@cython.final
cdef class Fronts:
    """The fronts of a set of points: `rows[starts[k]:starts[k + 1]]` is front k, sorted."""

    cdef Scratch scratch
    cdef Points points
    cdef Key* room
    cdef Index count
    cdef Index* rank
    cdef Index* rows
    cdef Index* starts
    cdef Index* newest      # of each front
    cdef Index* older       # of each row, in its front
    cdef Staircase* stairs  # of each front, for three objectives

    def __cinit__(self, Points points not None, bint copies_last=False):
        cdef Index n = points.count, i, first = 0
        self.points, self.scratch = points, Scratch()
        self.room = sort_room(self.scratch, n)
        self.rank = self.scratch.indices(5 * n + 2)
        self.rows, self.newest, self.older = self.rank + n, self.rank + 2 * n, self.rank + 3 * n
        self.starts = self.rank + 4 * n
        if points.objectives == 3:
            self.stairs = <Staircase*>self.scratch.take(n * sizeof(Staircase))
        cdef Index* order = self.scratch.counting(n)
        cdef const double* row
        cdef const double* previous = NULL
        sort_by_columns(points.data, points.width, 1 + points.objectives, order, n, self.room)
        for i in range(n):
            row = points.row(order[i])
            if previous != NULL and row[0] != previous[0]:
                first = self.count
            elif previous != NULL and no_worse(row + 1, previous + 1, points.objectives):
                self.rank[order[i]] = -1 if copies_last else self.rank[order[i - 1]]
                continue
            self.place(order[i], first)
            previous = row
        if copies_last:
            self.rank_copies_last()
        self.group(order)

    cdef void rank_copies_last(self) noexcept:
        cdef Index i
        for i in range(self.points.count):
            if self.rank[i] < 0:
                self.rank[i] = self.count
                self.count += 1

    cdef inline bint covers(self, Index front, const double* f) noexcept:
        cdef Index member = self.newest[front], m = self.points.objectives
        if m == 2:
            return self.points.row(member)[2] <= f[1]
        if m == 3:
            return stairs_cover(self.stairs + front, f[1], f[2])
        while member >= 0 and not no_worse(self.points.row(member) + 2, f + 1, m - 1):
            member = self.older[member]
        return member >= 0

    cdef int place(self, Index row, Index front) except -1:
        cdef const double* f = self.points.row(row) + 1
        cdef Index high = self.count, middle
        cdef Staircase* stairs
        cdef Step* steps
        while front < high:
            middle = (front + high) >> 1
            if self.covers(middle, f):
                front = middle + 1
            else:
                high = middle
        if front == self.count:
            self.count += 1
            self.newest[front] = -1
            if self.stairs != NULL:
                self.stairs[front] = Staircase(NULL, 0, 0)
        self.rank[row], self.older[row] = front, self.newest[front]
        self.newest[front] = row
        if self.stairs != NULL:
            stairs = self.stairs + front
            if stairs.count == stairs.capacity:
                stairs.capacity = 4 * stairs.capacity + 8
                steps = <Step*>self.scratch.take(stairs.capacity * sizeof(Step))
                if stairs.count:
                    memcpy(steps, stairs.steps, stairs.count * sizeof(Step))
                stairs.steps = steps
            add_step(stairs, f[1], f[2])
        return 0

    cdef void group(self, const Index* order) noexcept:
        cdef Index i
        memset(self.starts, 0, (self.count + 2) * sizeof(Index))
        for i in range(self.points.count):
            self.starts[self.rank[i] + 2] += 1
        for i in range(self.count):
            self.starts[i + 2] += self.starts[i + 1]
        for i in range(self.points.count):
            self.rows[self.starts[self.rank[order[i]] + 1]] = order[i]
            self.starts[self.rank[order[i]] + 1] += 1

    cdef Index split_by(self, Index size) noexcept:
        """The first front that does not fit whole into `size` points."""
        cdef Index front = 0
        while front < self.count and self.starts[front + 1] <= size:
            front += 1
        return front

    cdef Index* first_in_order(self, Index size) except NULL:
        """The first `size` of `rows`, in the order that the points had."""
        cdef Index* kept = self.scratch.indices(self.points.count + 1)
        cdef Index i, count = 0
        memset(self.older, 0, self.points.count * sizeof(Index))
        for i in range(size):
            self.older[self.rows[i]] = 1
        for i in range(self.points.count):
            kept[count] = i
            count += self.older[i]
        return kept


def ranks(Points points not None):
    """Each point's front, from 0. O(n log n) to 3 objectives, O(n²) beyond; O(n) memory."""
    cdef Fronts fronts = Fronts(points)
    return index_array(fronts.rank, points.count)

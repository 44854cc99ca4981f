# Well-spread subsets of mutually non-dominated points, scaled to the unit box.

def one_per_cell(scaled, double cell):
    """Of each occupied grid cell, the row with the least sum; in order. O(n)."""
    cdef cnp.ndarray Z = as_doubles(scaled, 2, -1)
    cdef Index n = length(Z), m = cnp.PyArray_DIM(Z, 1), size = 4, i, j, place, count = 0
    while size < 2 * n:
        size *= 2
    cdef Scratch scratch = Scratch()
    cdef uint64_t* codes = <uint64_t*>scratch.indices(n)
    cdef double* sums = scratch.doubles(n)
    cdef Index* holders = scratch.indices(size)
    cdef Index* places = scratch.indices(n)
    cdef uint64_t code
    cdef double value
    memset(holders, -1, size * sizeof(Index))
    for i in range(n):
        code, sums[i] = 0, 0
        for j in range(m):
            value = doubles(Z)[i * m + j]
            sums[i] += value
            code ^= <uint64_t><int64_t>clipped(value / cell, 0, 1e18)
            code *= <uint64_t>0x9E3779B97F4A7C15
            code ^= code >> 29
        codes[i], place = code, code & (size - 1)
        while holders[place] >= 0 and codes[holders[place]] != code:
            place = (place + 1) & (size - 1)
        if holders[place] < 0 or sums[i] < sums[holders[place]]:
            holders[place] = i
        places[i] = place
    for i in range(n):
        if holders[places[i]] == i:
            places[count] = i
            count += 1
    return index_array(places, count)


cdef inline double own_area(const double* Z, Index before, Index i, Index after) noexcept nogil:
    return (Z[2 * after] - Z[2 * i]) * (Z[2 * before + 1] - Z[2 * i + 1])


cdef int drop_least_area(Scratch scratch, const double* Z, Index* rows, Index n, Index size) except -1:
    """Of a sorted two-objective front, keeps `size` rows, and both ends if that is two or more.
    The others follow them, from the last removed on."""
    cdef Index* before = scratch.indices(3 * n)
    cdef Index* after = before + n
    cdef Index* removed = after + n
    cdef double* area = scratch.doubles(n)
    cdef Index i, left, right
    for i in range(n):
        before[i], after[i] = i - 1, i + 1
        area[i] = own_area(Z, i - 1, i, i + 1) if 0 < i < n - 1 else INFINITY
    cdef Heap heap = new_heap(scratch, area, n)
    while heap.size > size:
        i = pop(&heap)
        left, right, removed[heap.size] = before[i], after[i], rows[i]
        if 0 < i < n - 1:
            after[left], before[right] = right, left
            if left > 0:
                set_key(&heap, left, own_area(Z, before[left], left, right))
            if right < n - 1:
                set_key(&heap, right, own_area(Z, left, right, after[right]))
    keep_unpopped(&heap, rows, n)
    memcpy(rows + size, removed + size, (n - size) * sizeof(Index))
    return 0


def largest_area(scaled, Index size):
    """`size` rows of a sorted two-objective front, with its ends, that dominate a large area.

    Drops the least contributor again and again, then lets each row move to the best place
    between its neighbours. O(n log n).
    """
    cdef cnp.ndarray matrix = as_doubles(scaled, 2, 2)
    cdef const double* Z = doubles(matrix)
    cdef Index n = length(matrix), i, k, sweep
    cdef Scratch scratch = Scratch()
    cdef Index* rows = scratch.counting(n)
    cdef bint moved
    cdef double best, area
    size = max(0, min(size, n))
    drop_least_area(scratch, Z, rows, n, size)
    for sweep in range(50):
        moved = False
        for k in range(1, size - 1):
            best = own_area(Z, rows[k - 1], rows[k], rows[k + 1])
            for i in range(rows[k - 1] + 1, rows[k + 1]):
                area = own_area(Z, rows[k - 1], i, rows[k + 1])
                if area > best:
                    rows[k], best, moved = i, area, True
        if not moved:
            break
    return index_array(rows, size)


@cython.final
cdef class Coverage:
    """The volume that a growing choice of rows dominates: exact, or sampled along rays."""

    cdef Scratch scratch
    cdef const double* Z
    cdef Index rays, chosen
    cdef double reference
    cdef double* members
    cdef Step* room
    cdef float* volumes
    cdef float* held

    cdef int prepare(self, cnp.ndarray Z, double reference, slopes) except -1:
        cdef Index n = length(Z), m = cnp.PyArray_DIM(Z, 1), i
        self.scratch, self.Z, self.reference = Scratch(), doubles(Z), reference
        if slopes is None:
            as_doubles(Z, 2, 3)
            self.members = self.scratch.doubles(3 * n)
            self.room = <Step*>self.scratch.take(n * sizeof(Step))
            return 0
        cdef cnp.ndarray rays = as_doubles(slopes, 2, -1)
        self.rays = cnp.PyArray_DIM(rays, 1)
        if length(rays) != m or self.rays % 8 or not self.rays:
            raise ValueError(f"slopes of shape {np.shape(rays)} do not fit {m} objectives")
        self.held = <float*>self.scratch.take((n + 1) * self.rays * sizeof(float))
        self.volumes = self.held + self.rays
        memset(self.held, 0, self.rays * sizeof(float))
        cdef double* reach = self.scratch.doubles(self.rays)
        for i in range(n):
            ray_volumes(
                self.Z + i * m, m, doubles(rays), self.rays, reference,
                self.volumes + i * self.rays, reach,
            )
        return 0

    cdef double gain(self, Index row) noexcept:
        if self.rays:
            return volume_beyond(self.volumes + row * self.rays, self.held, self.rays)
        return added_volume(self.Z + 3 * row, self.members, self.chosen, self.reference, self.room)

    cdef void choose(self, Index row) noexcept:
        cdef Index k
        for k in range(self.rays):
            self.held[k] = max(self.held[k], self.volumes[row * self.rays + k])
        if not self.rays:
            k = self.chosen
            while k > 0 and self.members[3 * k - 1] > self.Z[3 * row + 2]:
                k -= 1
            memmove(self.members + 3 * k + 3, self.members + 3 * k, 24 * (self.chosen - k))
            memcpy(self.members + 3 * k, self.Z + 3 * row, 24)
        self.chosen += 1


def largest_volume(scaled, Index size, Index forced, double reference, slopes=None):
    """`size` rows: the first `forced`, then each time the one that adds the most hypervolume.

    Exact for three objectives; otherwise give `slopes` (see `ray_volumes`). Gains only shrink,
    so a row is measured again only when it leads. At most O(n size) measurements.
    """
    cdef cnp.ndarray Z = as_doubles(scaled, 2, -1)
    cdef Index n = length(Z), row
    cdef Coverage coverage = Coverage()
    coverage.prepare(Z, reference, slopes)
    size = max(0, min(size, n))
    cdef double* loss = coverage.scratch.doubles(n)
    cdef Index* rows = coverage.scratch.indices(size)
    for row in range(n):
        loss[row] = -INFINITY if row < forced else -coverage.gain(row)
    cdef Heap heap = new_heap(coverage.scratch, loss, n)
    while coverage.chosen < size:
        row = first_of(&heap)
        if row >= forced:
            set_key(&heap, row, larger(loss[row], -coverage.gain(row)))
        if first_of(&heap) == row:
            rows[coverage.chosen] = pop(&heap)
            coverage.choose(row)
    return index_array(rows, size)

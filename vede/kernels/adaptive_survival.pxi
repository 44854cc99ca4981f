# vede-adaptive's survival: by front, then by what each point adds to its front.

def objective_scale(Points points not None, Index count):
    """The low end and the span (2 x m) of the known objectives of the first points."""
    cdef Index m = points.objectives, i, j
    cdef cnp.ndarray scale = new_matrix(2, m)
    cdef double low, high
    for j in range(m):
        low, high = INFINITY, -INFINITY
        for i in range(min(count, points.count)):
            if points.row(i)[1 + j] < INFINITY:
                low, high = smaller(low, points.row(i)[1 + j]), larger(high, points.row(i)[1 + j])
        doubles(scale)[j] = low if low < INFINITY else 0
        doubles(scale)[m + j] = high - low if high > low else fabs(low) if 0 < fabs(low) < INFINITY else 1
    return scale


cdef inline double rescaled(const double* row, const double* scale, Index j, Index m) noexcept nogil:
    return clipped((row[1 + j] - scale[j]) / scale[m + j], -1e30, 1e30)


cdef double isolation(
    const double* columns, Index n, Index m, Index i, const double* gone, double* sums
) noexcept nogil:
    """The least squared amount by which another point is worse than point i (shift-based density)."""
    cdef Index j, k
    cdef double own, gap, least = INFINITY
    memcpy(sums, gone, n * sizeof(double))
    sums[i] = INFINITY
    for j in range(m):
        own = columns[j * n + i]
        for k in range(n):
            gap = larger(columns[j * n + k] - own, 0)
            sums[k] += gap * gap
    for k in range(n):
        least = smaller(least, sums[k])
    return least


@cython.final
cdef class Thinning:
    """Orders a front of three or more objectives by removing its least valuable member, again and
    again. Values only grow as others go, so one is measured anew only when it is the least."""

    cdef Index count, m
    cdef double* Z
    cdef Index* places  # of each member in Z, which with three objectives closes up as they go
    cdef double* gone
    cdef double* room
    cdef double reference

    cdef int order(self, Fronts fronts, Index* rows, Index count, Index size, const double* scale) except -1:
        """Leaves `size` rows at the start, followed by the others from the last removed on."""
        cdef Index m = fronts.points.objectives, i, j, item
        cdef double* values = fronts.scratch.doubles((m + 4) * count)
        cdef Index* removed = fronts.scratch.indices(count)
        cdef double z
        self.count, self.m, self.reference = count, m, 0
        self.gone, self.room, self.Z = values + count, values + 2 * count, values + 4 * count
        self.places = fronts.scratch.counting(count)
        for i in range(count):
            self.gone[i] = 0
            for j in range(m):
                z = rescaled(fronts.points.row(rows[i]), scale, j, m)
                # Squeezes points far beyond the elite, which would swamp the others' values.
                z = z if z < 2 else 3 - 1 / (z - 1)
                # The volume's sweep wants rows that rise in their last column.
                self.Z[3 * i + 2 - j if m == 3 else j * count + i] = z
                self.reference = larger(self.reference, z + 0.2)
        for i in range(count):
            values[i] = self.value(i)
        cdef Heap heap = new_heap(fronts.scratch, values, count)
        while heap.size > size:
            item = first_of(&heap)
            set_key(&heap, item, larger(values[item], self.value(item)))
            if first_of(&heap) == item:
                pop(&heap)
                removed[heap.size] = rows[item]
                self.remove(item, count)
        keep_unpopped(&heap, rows, count)
        memcpy(rows + size, removed + size, (count - size) * sizeof(Index))
        return 0

    cdef inline void remove(self, Index item, Index members) noexcept:
        cdef Index i, place = self.places[item]
        self.gone[item] = INFINITY
        if self.m == 3:
            self.count -= 1
            memmove(self.Z + 3 * place, self.Z + 3 * place + 3, 24 * (self.count - place))
            for i in range(item + 1, members):
                self.places[i] -= 1

    cdef inline double value(self, Index i) noexcept:
        if self.m > 3:
            return isolation(self.Z, self.count, self.m, i, self.gone, self.room)
        return added_volume(
            self.Z + 3 * self.places[i], self.Z, self.count, self.reference, <Step*>self.room
        )


cdef int order_front(Fronts fronts, Index front, Index size, const double* scale) except -1:
    """Orders the front so that from place `size` of `fronts.rows` on, the less fit come later."""
    cdef Index start = fronts.starts[front], m = fronts.points.objectives, i
    cdef Index* rows = fronts.rows + start
    cdef Index count = fronts.starts[front + 1] - start
    cdef double* Z
    if m == 2:
        Z = fronts.scratch.doubles(2 * count)
        for i in range(2 * count):
            Z[i] = rescaled(fronts.points.row(rows[i >> 1]), scale, i & 1, 2)
        drop_least_area(fronts.scratch, Z, rows, count, size - start)
    else:
        Thinning().order(fronts, rows, count, size - start, scale)
    return 0


def fittest(Points points not None, Index size, Index elite, scale):
    """The rows of the `size` fittest points, of which the `elite` fittest come first.

    The last front loses its least hypervolume contributor (beyond 3 objectives, its least
    isolated member) one at a time. Of equal points, all but the first go before any other.
    O(n log n) for 2 objectives, else O(n²).
    """
    cdef cnp.ndarray box = as_pair(scale, points.objectives)
    cdef Fronts fronts = Fronts(points, True)
    size = max(0, min(size, points.count))
    elite = max(0, min(elite, size))
    cdef Index inner = fronts.split_by(elite), outer = fronts.split_by(size)
    if fronts.starts[inner] < elite:
        order_front(fronts, inner, elite, doubles(box))
    if fronts.starts[outer] < size and (outer > inner or fronts.starts[inner] == elite):
        order_front(fronts, outer, size, doubles(box))
    return index_array(fronts.rows, size)


cdef wide find_sectors(
    const double* Z, Index n, Index m, const double* rays, Index sectors, double* nearest,
    double* farthest, double* along,
) noexcept nogil:
    """For each column of Z, the first ray along which it reaches farthest."""
    cdef Index i, j, k
    cdef double ray, sector, so_far
    for i in range(n):
        nearest[i], farthest[i] = 0, -1
    for k in range(sectors):
        memset(along, 0, n * sizeof(double))
        for j in range(m):
            ray = rays[k * m + j]
            for i in range(n):
                along[i] += Z[j * n + i] * ray
        sector = k
        for i in range(n):
            so_far = nearest[i]
            nearest[i] = sector if along[i] > farthest[i] else so_far
            farthest[i] = larger(farthest[i], along[i])


def survivors(Points newcomers not None, Points pool not None, Index size, Index elite, scale):
    """The `fittest` of the two, and the newcomers' rows that are in the elite. Newcomers win ties,
    so that a search can cross plateaus."""
    cdef cnp.ndarray chosen = fittest(standings_of(newcomers, pool), size, elite, scale)
    cdef const Index* rows = indices(chosen)
    cdef Index i
    entered = [rows[i] for i in range(min(elite, length(chosen))) if rows[i] < newcomers.count]
    return taken_from_either(newcomers, pool, rows, length(chosen)), entered


def champions(Points newcomers not None, Points holders not None, directions, scale):
    """For each direction (a unit row) from the points' ideal, the point nearest the ideal among
    those that lie most that way; and, if that one is infeasible, the least violating too."""
    cdef Points points = standings_of(newcomers, holders)
    cdef Index m = points.objectives, i, j, k, sector, count = 0
    cdef cnp.ndarray rays = as_doubles(directions, 2, m), box = as_pair(scale, m)
    cdef cnp.ndarray own = objective_scale(points, points.count)
    memcpy(doubles(own) + m, doubles(box) + m, m * sizeof(double))
    cdef Index sectors = length(rays)
    cdef Scratch scratch = Scratch()
    cdef Index* best = scratch.indices(2 * sectors)
    cdef Index n = points.count
    cdef double* sums = scratch.doubles((m + 4) * n)
    cdef double* nearest = sums + n
    cdef double* Z = sums + 4 * n
    memset(best, -1, 2 * sectors * sizeof(Index))
    memset(sums, 0, n * sizeof(double))
    for j in range(m):
        for i in range(n):
            Z[j * n + i] = rescaled(points.row(i), doubles(own), j, m)
            sums[i] += Z[j * n + i]
    find_sectors(Z, n, m, doubles(rays), sectors, nearest, sums + 2 * n, sums + 3 * n)
    for i in range(n if sectors else 0):
        if points.row(i)[0] == INFINITY:
            continue
        sector = <Index>nearest[i]
        k = best[2 * sector]
        if k < 0 or sums[i] < sums[k]:
            best[2 * sector] = i
        k = best[2 * sector + 1]
        if k < 0 or points.row(i)[0] < points.row(k)[0] or (
            points.row(i)[0] == points.row(k)[0] and sums[i] < sums[k]
        ):
            best[2 * sector + 1] = i
    for k in range(2 * sectors):
        if best[k] >= 0 and (count == 0 or best[count - 1] != best[k]):
            best[count] = best[k]
            count += 1
    return taken_from_either(newcomers, holders, best, count)

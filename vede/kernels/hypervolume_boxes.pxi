# The region that a front does not dominate, as disjoint boxes. A point's gain in hypervolume is a
# sum of one product for each box.

cdef double BLUR = 1e-9


cdef inline double excess(double distance) noexcept nogil:
    """max(distance, 0), with a faint tail by which points that gain nothing can be told apart."""
    cdef double a = smaller(fabs(distance) / BLUR, 1e9)
    cdef double root = 1 / (1 + a * (0.15666 + a * (0.048 + a * 0.013)))
    root *= root
    root *= root
    return larger(distance, 0) + 0.4 * BLUR * root * root


@cython.final
cdef class Region:
    """Starts as the box from `low` to `high`, in objectives that are scaled to about 0 to 1.

    Past `most` boxes it keeps a weighted sample of them, so that many objectives stay affordable.
    """

    cdef Index m, most, room
    cdef readonly Index count
    cdef cnp.ndarray table  # a column a box; the rows are lower ends, upper ends, weight, scratch

    def __init__(self, low, high, Index most):
        cdef cnp.ndarray lower = as_doubles(low, 1, -1)
        self.m, self.most, self.count, self.room = length(lower), most, 1, 64
        if self.m < 1 or most < 4:
            raise ValueError("a region needs an objective, and room for 4 boxes")
        self.table = np.zeros((2 * self.m + 2, self.room))
        self.table[:, 0] = np.r_[lower, as_doubles(high, 1, self.m), 1, 0]

    cdef inline double* row(self, Index j) noexcept:
        return doubles(self.table) + j * self.room

    cdef inline void copy_box(self, Index source, Index target) noexcept:
        cdef Index j
        for j in range(2 * self.m + 1):
            self.row(j)[target] = self.row(j)[source]

    def copy(self):
        cdef Region other = Region.__new__(Region)
        other.m, other.most, other.room, other.count = self.m, self.most, self.room, self.count
        other.table = self.table.copy()
        return other

    cdef int cut(self, const double* point) except -1:
        """Replaces each box that the point reaches into by the parts that it leaves."""
        cdef Index m = self.m, box, j
        cdef bint reached
        for box in range(self.count - 1, -1, -1):
            reached = True
            for j in range(m):
                reached &= point[j] < self.row(m + j)[box]
            if not reached:
                continue
            if self.count + m > self.room:
                self.table = np.pad(self.table, ((0, 0), (0, self.room + m)))
                self.room += self.room + m
            for j in range(m):
                if point[j] > self.row(j)[box]:
                    self.copy_box(box, self.count)
                    self.row(m + j)[self.count] = self.row(j)[box] = point[j]
                    self.count += 1
            self.count -= 1
            self.copy_box(self.count, box)
        if self.count > self.most:
            self.thin()
        return 0

    cdef void thin(self) noexcept:
        """Systematic sampling by volume; a box that stays carries the weight of those that go."""
        cdef Index m = self.m, box, j, kept = 0, large, wanted = self.most * 3 // 4
        cdef double* weight = self.row(2 * m)
        cdef double* size = self.row(2 * m + 1)
        cdef double enough = INFINITY, rest, chance, due = 0.5
        for box in range(self.count):
            size[box] = weight[box]
            for j in range(m):  # far below the front, a box is out of reach
                size[box] *= larger(self.row(m + j)[box] - larger(self.row(j)[box], -0.1), 1e-3)
        for j in range(6):
            rest, large = 0, 0
            for box in range(self.count):
                large += size[box] >= enough
                rest += size[box] if size[box] < enough else 0
            enough = rest / (wanted - large) if large < wanted and rest > 0 else enough
        for box in range(self.count):
            chance = smaller(size[box] / enough, 1)
            due += chance
            if due >= 1:
                due -= 1
                self.copy_box(box, kept)
                weight[kept] /= chance
                kept += 1
        self.count = kept

    cdef double gain(self, const double* point) noexcept:
        cdef Index m = self.m, count = self.count, box, j
        cdef double* product = self.row(2 * m + 1)
        cdef const double* lower
        cdef const double* upper
        cdef double total = 0, value
        memcpy(product, self.row(2 * m), count * sizeof(double))
        for j in range(m):
            lower, upper, value = self.row(j), self.row(m + j), point[j]
            for box in range(count):
                product[box] *= excess(upper[box] - value) - excess(lower[box] - value)
        for box in range(count):
            total += product[box]
        return total if total > 0 else 0

    def add(self, points):
        """Takes away what these points dominate. Rising first objectives make the fewest boxes."""
        cdef cnp.ndarray rows = as_doubles(points, 2, self.m)
        cdef Index i
        for i in range(length(rows)):
            self.cut(doubles(rows) + i * self.m)

    def gains(self, points):
        """Each row's gain in hypervolume. O(rows × boxes × objectives)."""
        cdef cnp.ndarray rows = as_doubles(points, 2, self.m)
        cdef cnp.ndarray gains = new_vector(length(rows), cnp.NPY_DOUBLE)
        cdef Index i
        for i in range(length(rows)):
            doubles(gains)[i] = self.gain(doubles(rows) + i * self.m)
        return gains

    def choose(self, points, weights, Index count):
        """Rows, greedily by weight times gain. Each is added before the next is chosen. Gains
        only fall, so few are measured again."""
        cdef cnp.ndarray rows = as_doubles(points, 2, self.m)
        cdef cnp.ndarray weight = as_doubles(weights, 1, length(rows))
        cdef cnp.ndarray losses = np.nan_to_num(-weight * self.gains(rows))
        cdef Scratch scratch = Scratch()
        cdef Heap heap = new_heap(scratch, doubles(losses), length(rows))
        cdef Index m = self.m, row
        chosen = []
        while heap.size and len(chosen) < count:
            row = first_of(&heap)
            set_key(&heap, row, larger(
                -doubles(weight)[row] * self.gain(doubles(rows) + row * m), doubles(losses)[row]
            ))
            if first_of(&heap) == row:
                pop(&heap)
                chosen.append(row)
                self.cut(doubles(rows) + row * m)
        return np.array(chosen, np.intp)

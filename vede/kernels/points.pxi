# Evaluated points, one a row: [violation | objectives | constraints | variables].

cdef double NO_ROWS


@cython.final
cdef class Points:
    """Evaluated points as algorithms see them.

    `X` holds the variables, `F` the objectives (all minimised), `G` the constraints, and `V`
    the total violation: 0 where feasible. A failed evaluation has infinite `F` and `V`. An
    infeasible one may lack outputs, which are then infinite.
    Index with a slice, a mask or an array of rows to copy some; `a + b` joins two sets.
    """

    cdef cnp.ndarray buffer
    cdef double* data
    cdef Index count, width, first_variable
    cdef readonly Index objectives, constraints, variables

    def __cinit__(self):
        self.data = &NO_ROWS  # `__init__` can be skipped, and memcpy takes no null even for 0 bytes

    def __init__(self, rows, Index objectives, Index constraints):
        cdef cnp.ndarray buffer = as_doubles(rows, 2, -1).copy()
        if objectives < 1 or not 0 <= constraints < cnp.PyArray_DIM(buffer, 1) - objectives:
            raise ValueError(f"{np.shape(buffer)} cannot hold {objectives} objectives")
        self.adopt(buffer, objectives, constraints)

    cdef void adopt(self, cnp.ndarray buffer, Index objectives, Index constraints) noexcept:
        self.buffer, self.data = buffer, doubles(buffer)
        self.count, self.width = length(buffer), cnp.PyArray_DIM(buffer, 1)
        self.objectives, self.constraints = objectives, constraints
        self.first_variable = 1 + objectives + constraints
        self.variables = self.width - self.first_variable

    cdef Points blank(self, Index count):
        cdef Points points = Points.__new__(Points)
        points.adopt(new_matrix(count, self.width), self.objectives, self.constraints)
        return points

    cdef inline double* row(self, Index i) noexcept:
        return self.data + i * self.width

    cdef inline double* x(self, Index i) noexcept:
        return self.data + i * self.width + self.first_variable

    cdef inline void set_row(self, Index i, const double* row) noexcept:
        memmove(self.row(i), row, self.width * sizeof(double))

    cdef int reserve(self, Index extra) except -1:
        """Makes room for more rows; doubling keeps one-by-one growth cheap."""
        cdef cnp.ndarray roomier
        if self.count + extra > length(self.buffer):
            roomier = new_matrix(max(self.count + extra, 2 * self.count), self.width)
            memcpy(doubles(roomier), self.data, self.count * self.width * sizeof(double))
            self.buffer, self.data = roomier, doubles(roomier)
        return 0

    cdef inline void append(self, const double* row) noexcept:
        self.set_row(self.count, row)
        self.count += 1

    cdef int require_like(self, Points other) except -1:
        if (other.objectives, other.constraints, other.width) != (
            self.objectives, self.constraints, self.width
        ):
            raise ValueError("the two sets of points belong to different problems")
        return 0

    cdef Points taken(self, const Index* rows, Index count):
        cdef Points points = self.blank(count)
        cdef Index i
        for i in range(count):
            points.set_row(i, self.row(rows[i]))
        return points

    @property
    def rows(self):
        return self.buffer[:self.count]

    @property
    def V(self):
        return self.buffer[:self.count, 0]

    @property
    def F(self):
        return self.buffer[:self.count, 1:1 + self.objectives]

    @property
    def G(self):
        return self.buffer[:self.count, 1 + self.objectives:self.first_variable]

    @property
    def X(self):
        return self.buffer[:self.count, self.first_variable:]

    def __len__(self):
        return self.count

    def __getitem__(self, which):
        cdef Points points
        cdef Index i
        cdef Index start, stop, step
        if isinstance(which, slice):
            start, stop, step = which.indices(self.count)
            points = self.blank(len(range(start, stop, step)))
            for i in range(points.count):
                points.set_row(i, self.row(start + i * step))
            return points
        if not self.are_rows(which):
            which = np.arange(self.count)[which]
        cdef cnp.ndarray rows = cnp.PyArray_FROM_OTF(which, cnp.NPY_INTP, cnp.NPY_ARRAY_IN_ARRAY)
        return self.taken(indices(rows), cnp.PyArray_SIZE(rows))

    cdef bint are_rows(self, which):
        """Whether this is an array of row numbers that needs no help from NumPy."""
        if not is_plain_array(which, cnp.NPY_INTP):
            return False
        cdef Index i
        cdef bint valid = True
        for i in range(cnp.PyArray_SIZE(which)):
            valid &= 0 <= indices(which)[i] < self.count
        return valid

    def __setitem__(self, which, Points points not None):
        self.require_like(points)
        self.rows[which] = points.rows

    def __add__(self, Points other not None):
        return joined([self, other])

    def copy(self):
        cdef Points points = self.blank(self.count)
        memcpy(points.data, self.data, self.count * self.width * sizeof(double))
        return points

    def without_failures(self):
        cdef Points points = self.blank(self.count)
        cdef Index i
        points.count = 0
        for i in range(self.count):
            if self.row(i)[0] < INFINITY:
                points.append(self.row(i))
        return points

    def __reduce__(self):
        return Points, (self.rows, self.objectives, self.constraints)


def joined(list parts not None):
    """The rows of one or more sets of points, in order."""
    cdef Points part, whole
    cdef Index count = 0
    if not parts:
        raise ValueError("nothing to join")
    for part in parts:
        (<Points?>parts[0]).require_like(<Points?>part)
        count += part.count
    whole = (<Points>parts[0]).blank(count)
    count = 0
    for part in parts:
        memcpy(whole.row(count), part.data, part.count * part.width * sizeof(double))
        count += part.count
    return whole


cdef inline const double* row_of_either(Points first, Points second, Index i) noexcept:
    """Row i of the two, as if they were joined."""
    return first.row(i) if i < first.count else second.row(i - first.count)


cdef Points standings_of(Points first, Points second):
    """The violations and objectives of the two, joined. Ranking needs no more, and the variables
    are most of what there is to copy."""
    first.require_like(second)
    cdef Points both = Points.__new__(Points)
    cdef const double* row
    cdef Index i, j
    both.adopt(new_matrix(first.count + second.count, 1 + first.objectives), first.objectives, 0)
    for i in range(both.count):
        row = row_of_either(first, second, i)
        for j in range(both.width):
            both.row(i)[j] = row[j]
    return both


cdef Points taken_from_either(Points first, Points second, const Index* rows, Index count):
    cdef Points points = first.blank(count)
    cdef Index i
    for i in range(count):
        points.set_row(i, row_of_either(first, second, rows[i]))
    return points


def extend(Points points not None, Points more not None):
    """Appends copies of rows in place. Amortised O(more)."""
    points.require_like(more)
    points.reserve(more.count)
    memcpy(points.row(points.count), more.data, more.count * more.width * sizeof(double))
    points.count += more.count


cdef struct Tolerance:
    Index inequalities
    double of_equalities
    const double* of_each  # in its place, unless NULL


cdef Tolerance as_tolerance(given, Index inequalities, Index constraints):
    """From one number for all equalities, or an array that has one for every constraint."""
    if type(given) is not np.ndarray:
        return Tolerance(inequalities, given, NULL)
    if as_doubles(given, 1, constraints) is not given:
        raise ValueError("tolerances must be a plain array of floats")
    return Tolerance(inequalities, 0, doubles(given))


cdef inline double violation(double value, Index j, const Tolerance* tolerance) noexcept nogil:
    if tolerance.of_each != NULL:
        return larger((fabs(value) if j >= tolerance.inequalities else value) - tolerance.of_each[j], 0)
    return larger(fabs(value) - tolerance.of_equalities if j >= tolerance.inequalities else value, 0)


cdef double PARTLY_KNOWN = 1e100  # the weight of a violation where some constraints are missing


def scored(X, outputs, signs, Index inequalities, tolerance):
    """Points from variables and scores. O(n).

    A row with a score that is not finite has failed, unless a constraint is known to be violated.
    """
    cdef cnp.ndarray x = as_doubles(X, 2, -1), y = as_doubles(outputs, 2, -1)
    cdef cnp.ndarray sign = as_doubles(signs, 1, -1)
    cdef Index m = length(sign), k = cnp.PyArray_DIM(y, 1), d = cnp.PyArray_DIM(x, 1), i, j
    if length(x) != length(y) or not 0 < m <= k:
        raise ValueError(f"outputs of shape {np.shape(y)} do not fit {length(x)} points")
    cdef Points points = Points.__new__(Points)
    points.adopt(new_matrix(length(x), 1 + k + d), m, k - m)
    cdef double* row
    cdef double* out
    cdef double total
    cdef bint finite, all_known
    cdef Tolerance allowed = as_tolerance(tolerance, inequalities, k - m)
    for i in range(points.count):
        row, out, total, all_known = points.row(i), doubles(y) + i * k, 0, True
        for j in range(m, k):
            if isfinite(out[j]):
                total += violation(out[j], j - m, &allowed)
            else:
                all_known = False
        finite = all_known
        for j in range(m):
            finite &= isfinite(out[j]) != 0
        for j in range(k):
            if finite or (total > 0 and isfinite(out[j])):
                row[1 + j] = out[j] * doubles(sign)[j] if j < m else out[j]
            else:
                row[1 + j] = INFINITY
        # Or a point that barely fails a first check would beat all that pass it and are simulated.
        total *= 1 if all_known else PARTLY_KNOWN
        # The cap keeps an overflowing sum apart from a failure.
        row[0] = smaller(total, 1.7e308) if finite or total > 0 else INFINITY
        memcpy(points.x(i), doubles(x) + i * d, d * sizeof(double))
    return points


def all_finite(values):
    """Whether a matrix is free of NaN and infinities, at a tenth of NumPy's call overhead."""
    cdef cnp.ndarray matrix = as_doubles(values, 2, -1)
    cdef const double* data = doubles(matrix)
    cdef Index i
    cdef bint finite = True
    for i in range(cnp.PyArray_SIZE(matrix)):
        finite &= fabs(data[i]) < INFINITY
    return finite


def plain_copy(returned, Index rows, Index columns):
    """A copy, if this is a matrix of doubles of that shape; or else None. A function may reuse its
    buffer."""
    if not (cnp.PyArray_CheckExact(returned) and cnp.PyArray_TYPE(returned) == cnp.NPY_DOUBLE):
        return None
    cdef cnp.ndarray matrix = returned
    if cnp.PyArray_NDIM(matrix) != 2 or length(matrix) != rows or cnp.PyArray_DIM(matrix, 1) != columns:
        return None
    cdef cnp.ndarray copy = new_matrix(rows, columns)
    if is_plain_array(matrix, cnp.NPY_DOUBLE):
        memcpy(doubles(copy), doubles(matrix), rows * columns * sizeof(double))
    else:
        cnp.PyArray_CopyInto(copy, matrix)
    return copy


def clipped_rows(X, bounds, Index most):
    """A copy of 1 to `most` rows, moved inside `bounds` (2 x d). Refuses NaN. O(n d)."""
    cdef cnp.ndarray box = as_doubles(bounds, 2, -1)
    cdef Index d = cnp.PyArray_DIM(box, 1)
    cdef cnp.ndarray given = as_doubles(X, 2, d), rows = new_matrix(length(given), d)
    if length(box) != 2 or not 1 <= length(given) <= most:
        raise ValueError(f"got shape {np.shape(given)}")
    cdef uint64_t invalid
    clip_rows(doubles(given), doubles(rows), length(given), doubles(box), d, &invalid)
    if invalid:
        raise ValueError("got NaN")
    return rows


cdef wide clip_rows(
    const double* source, double* target, Index count, const double* low, Index d, uint64_t* invalid
) noexcept nogil:
    cdef Index i, j
    cdef uint64_t found = 0
    cdef double value
    for i in range(count):
        for j in range(d):
            value = source[i * d + j]
            found |= value != value
            target[i * d + j] = clipped(value, low[j], low[d + j])
    invalid[0] = found


cdef inline bint no_worse(const double* a, const double* b, Index count) noexcept nogil:
    cdef Index j
    cdef bint holds = True
    # The usual counts by hand, as a vectorised loop takes longer to start than these to run.
    if count == 2:
        return (a[0] <= b[0]) & (a[1] <= b[1])
    if count == 3:
        return (a[0] <= b[0]) & (a[1] <= b[1]) & (a[2] <= b[2])
    for j in range(count):
        holds &= a[j] <= b[j]
    return holds


cdef inline bint dominates(const double* a, const double* b, Index objectives) noexcept nogil:
    """Of two rows, the smaller violation wins; at equal violation, Pareto dominance decides."""
    if a[0] != b[0]:
        return a[0] < b[0]
    return no_worse(a + 1, b + 1, objectives) & (not no_worse(b + 1, a + 1, objectives))

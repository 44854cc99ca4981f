# Between genes, which algorithms vary, and values, which are evaluated.

cdef enum Kind:
    LINEAR, LOGARITHMIC, WHOLE

cdef extern from *:
    # ln 2 in two parts, of which the first has room for an exponent's digits.
    const double LN2_HEAD "0x1.62e42fee00000p-1"
    const double LN2_TAIL "0x1.a39ef35793c76p-33"


cdef inline double nearest_whole(double x) noexcept nogil:
    """Ties go to the even number, and 0 has no sign."""
    return rint(x) + 0.0


cdef double exact_exponential(double x) noexcept nogil:
    """e^x to the last digit, with the same bits on every processor."""
    x = clipped(x, -750, 710)
    cdef double exponent = nearest_whole(x * (1 / LN2)), series = 0
    cdef double head = x - exponent * LN2_HEAD, tail = exponent * LN2_TAIL, r = head - tail
    cdef int k
    for k in range(14, 1, -1):
        series = (series + 1) * r / k
    cdef double total = 1 + head
    return ldexp(total + ((1 - total) + head - tail + r * series), <int>exponent)


cdef double exact_logarithm(double x) noexcept nogil:
    """ln x likewise, for x above 0."""
    cdef int exponent, k
    cdef double mantissa = frexp(x, &exponent), series = 0
    if mantissa < 0.7071067811865476:
        mantissa, exponent = 2 * mantissa, exponent - 1
    # ln(1 + f) = 2 atanh(s), and 2 s = f - s f keeps the rounding out of the largest term.
    cdef double f = mantissa - 1, s = f / (2 + f), head = exponent * LN2_HEAD, total = head + f
    for k in range(23, 1, -2):
        series = (series + 2.0 / k) * (s * s)
    return total + ((head - total) + f + (exponent * LN2_TAIL - s * (f - series)))


@cython.final
cdef class Coding:
    """`limits` are the lowest and highest values (2 x d), and `kinds` a `Kind` for each column."""

    cdef readonly cnp.ndarray limits, kinds, bounds
    cdef Index d
    cdef bint has_whole
    cdef const double* low
    cdef const double* high
    cdef const Index* kind

    def __cinit__(self, limits, kinds):
        self.kinds = np.array(kinds, np.intp).ravel()
        self.d, self.kind = length(self.kinds), indices(self.kinds)
        self.has_whole = (self.kinds == WHOLE).any()
        self.limits = as_pair(limits, self.d).copy()
        self.low, self.high = doubles(self.limits), doubles(self.limits) + self.d
        self.bounds = self.genes(self.limits)
        # Half a step beyond each end gives every whole number the same share of the box.
        self.bounds[:, self.kinds == WHOLE] += [[-0.5], [0.5]]

    def __reduce__(self):
        return Coding, (self.limits, self.kinds)

    cdef inline double whole_value(self, double gene, Index j) noexcept:
        return clipped(nearest_whole(gene), self.low[j], self.high[j]) + 0.0

    def values(self, genes):
        cdef cnp.ndarray given = as_doubles(genes, 2, self.d)
        cdef cnp.ndarray values = new_matrix(length(given), self.d)
        cdef const double* ends = doubles(self.bounds)
        cdef double x
        cdef Index i, j
        for i in range(length(given)):
            for j in range(self.d):
                x = doubles(given)[i * self.d + j]
                if self.kind[j] == WHOLE:
                    x = self.whole_value(x, j)
                elif x >= ends[self.d + j]:  # rounding must not move a point off a bound
                    x = self.high[j]
                elif x <= ends[j]:
                    x = self.low[j]
                elif self.kind[j] == LOGARITHMIC:
                    x = clipped(exact_exponential(x), self.low[j], self.high[j])
                doubles(values)[i * self.d + j] = x
        return values

    def genes(self, values):
        cdef cnp.ndarray genes = as_doubles(values, 2, self.d).copy()
        cdef Index i, j
        for j in range(self.d):
            for i in range(length(genes) if self.kind[j] == LOGARITHMIC else 0):
                doubles(genes)[i * self.d + j] = exact_logarithm(doubles(genes)[i * self.d + j])
        return genes

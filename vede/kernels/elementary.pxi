# Logarithm and power from + - * / alone. The C library picks its versions by processor,
# and their last bits differ, which would make a run depend on the node that it lands on.

cdef double LN2 = 0.6931471805599453


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double clipped(double value, double low, double high) noexcept nogil:
    return smaller(larger(value, low), high)


cdef inline double logarithm(double x) noexcept nogil:
    """ln x for a normal, positive x, to about 1e-12."""
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    # Splits x into 2^exponent times a mantissa in [sqrt(1/2), sqrt(2)).
    cdef int64_t exponent = <int64_t>(bits - <uint64_t>0x3FE6A09E667F3BCD) >> 52
    bits -= <uint64_t>exponent << 52
    memcpy(&x, &bits, 8)
    cdef double s = (x - 1) / (x + 1), t = s * s, u = t * t
    return exponent * LN2 + 2 * s * (
        (1 + t * (1.0 / 3)) + u * (1.0 / 5 + t * (1.0 / 7))
        + u * u * ((1.0 / 9 + t * (1.0 / 11)) + u * (1.0 / 13))
    )


cdef inline double exponential(double x) noexcept nogil:
    """e^x to about 1e-11, saturating beyond |x| = 700."""
    x = clipped(x, -700, 700)
    cdef int64_t exponent = <int64_t>(x * (1 / LN2) + 1024.5) - 1024
    cdef double r = x - exponent * LN2, s = r * r, t = s * s, scale
    cdef uint64_t bits = <uint64_t>(exponent + 1023) << 52
    memcpy(&scale, &bits, 8)
    return scale * (
        (1 + r) + s * (1.0 / 2 + r * (1.0 / 6))
        + t * ((1.0 / 24 + r * (1.0 / 120)) + s * (1.0 / 720 + r * (1.0 / 5040)))
        + t * t * (1.0 / 40320 + r * (1.0 / 362880))
    )


cdef inline double power(double x, double y) noexcept nogil:
    return exponential(y * logarithm(x)) if x > 1e-300 else 0.0


def portable_power(double x, double y):
    """x^y for x >= 0, with the same bits on every processor."""
    return power(x, y)

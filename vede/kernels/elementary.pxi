# Logarithm and power from + - * / alone. The C library picks its versions by processor,
# and their last bits differ, which would make a run depend on the node that it lands on.

cdef extern from *:
    const double LN2 "0.6931471805599453"

# A function that returns `wide` returns nothing, and is also compiled for AVX2, which the loader
# picks where the processor has it. Wider vectors round as the narrow ones do.
cdef extern from *:
    """
    #if defined(VEDE_NARROW)
    #define wide void
    #elif defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 8 && !defined(__INTEL_COMPILER)
    #define wide __attribute__((target_clones("avx2", "default"))) void
    #else
    #define wide void
    #endif
    """
    ctypedef void wide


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


# The same in single precision, eight at a time; there must be room for seven more values.
# It is C because Cython would widen the constants to doubles.
cdef extern from *:
    """
    static inline __attribute__((always_inline))
    void raise_all(float *values, Py_ssize_t count, float exponent) {
        for (int i = 0; i < 7; i++) values[count + i] = 1;
        for (Py_ssize_t i = 0; i < ((count + 7) & ~7); i++) {
            union { float real; int bits; } v = {values[i] > 1e-30f ? values[i] : 1e-30f};
            int whole = (v.bits - 0x3F3504F3) >> 23;
            v.bits -= whole * 0x800000;
            float s = (v.real - 1) / (v.real + 1), t = s * s;
            s *= 2 + t * (2.f / 3 + t * (2.f / 5 + t * (2.f / 7)));
            float x = exponent * (whole * 0.69314718f + s);
            x = x > -80 ? x : -80;
            x = x < 80 ? x : 80;
            whole = (int)(x * 1.44269504f + 127.5f);
            x -= (whole - 127) * 0.69314718f;
            v.bits = whole * 0x800000;
            t = 1.f / 6 + x * (1.f / 24 + x * (1.f / 120 + x * (1.f / 720)));
            values[i] = v.real * (1 + x * (1 + x * (0.5f + x * t)));
        }
    }
    """
    void raise_all(float* values, Py_ssize_t count, float exponent) noexcept nogil


def portable_power(double x, double y):
    """x^y for x >= 0, with the same bits on every processor."""
    return power(x, y)

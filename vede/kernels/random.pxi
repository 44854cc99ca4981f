# Draws from a NumPy generator's bit stream.

cdef inline bitgen_t* bits_of(rng) except NULL:
    return <bitgen_t*>PyCapsule_GetPointer(rng.bit_generator.capsule, "BitGenerator")


cdef inline double uniform(bitgen_t* bits) noexcept nogil:
    return <int64_t>(bits.next_uint64(bits.state) >> 11) * (1.0 / 9007199254740992.0)


cdef inline Index below(bitgen_t* bits, Index count) noexcept nogil:
    return <Index>(uniform(bits) * count)


cdef inline double normal(bitgen_t* bits) noexcept nogil:
    """Marsaglia's polar method."""
    cdef double x, y, radius
    while True:
        x = 2 * uniform(bits) - 1
        y = 2 * uniform(bits) - 1
        radius = x * x + y * y
        if 0 < radius < 1:
            return x * sqrt(-2 * logarithm(radius) / radius)


cdef inline void fill_coins(bitgen_t* bits, uint32_t* coins, Index count) noexcept nogil:
    """Uniform 31-bit numbers, two a draw, to compare with `odds`. Needs room for count + 1."""
    cdef uint64_t word
    cdef Index i
    for i in range(0, count, 2):
        word = bits.next_uint64(bits.state)
        coins[i] = <uint32_t>word >> 1
        coins[i + 1] = word >> 33


cdef inline uint32_t odds(double probability) noexcept nogil:
    return <uint32_t>(clipped(probability, 0, 1) * 2147483648.0)


cdef inline void draw_others(
    bitgen_t* bits, Index size, Index excluded, Index* drawn, Index count
) noexcept nogil:
    """`count` different numbers below `size`, none of them `excluded`."""
    cdef Index i = 0, j
    cdef bint fresh
    while i < count:
        drawn[i] = below(bits, size)
        fresh = drawn[i] != excluded
        for j in range(i):
            fresh &= drawn[j] != drawn[i]
        i += fresh

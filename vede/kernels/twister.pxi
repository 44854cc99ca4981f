# The draws of Python's random.Random, which moved repeats in the first release and so is part of
# the published algorithms' bits. After Matsumoto and Nishimura, "Mersenne Twister".

cdef enum:
    WORDS = 624


cdef struct Twister:
    uint32_t[WORDS] words
    Index place


cdef Twister unseeded_twister() noexcept:
    cdef Twister twister
    cdef uint32_t word = 19650218, i
    for i in range(WORDS):
        twister.words[i] = word
        word = 1812433253u * (word ^ word >> 30) + i + 1
    twister.place = 0
    return twister


cdef Twister UNSEEDED = unseeded_twister()


cdef void seed_twister(Twister* twister, uint64_t high, uint64_t low) noexcept nogil:
    """As random.Random(high << 64 | low)."""
    cdef uint32_t[4] key = [<uint32_t>low, low >> 32, <uint32_t>high, high >> 32]
    cdef uint32_t* words = twister.words
    cdef uint32_t used = 4, j = 0, i, last = UNSEEDED.words[0]
    while used > 1 and key[used - 1] == 0:
        used -= 1
    for i in range(1, WORDS):
        last = words[i] = (UNSEEDED.words[i] ^ (last ^ last >> 30) * 1664525u) + (key[j] + j)
        j = j + 1 if j + 1 < used else 0
    last = words[1] = (words[1] ^ (last ^ last >> 30) * 1664525u) + (key[j] + j)
    for i in range(2, WORDS):
        last = words[i] = (words[i] ^ (last ^ last >> 30) * 1566083941u) - i
    words[1] = (words[1] ^ (last ^ last >> 30) * 1566083941u) - 1
    words[0], twister.place = 0x80000000u, 0


cdef inline uint32_t next_word(Twister* twister) noexcept nogil:
    """Twists one word at a time, as most seeds serve only a few draws."""
    cdef Index i = twister.place
    cdef uint32_t* words = twister.words
    twister.place = i + 1 if i + 1 < WORDS else 0
    cdef uint32_t y = (words[i] & 0x80000000u) | (words[twister.place] & 0x7FFFFFFFu)
    y = words[i] = words[i + 397 if i < 227 else i - 227] ^ y >> 1 ^ (y & 1) * 0x9908B0DFu
    y ^= y >> 11
    y ^= y << 7 & 0x9D2C5680u
    y ^= y << 15 & 0xEFC60000u
    return y ^ y >> 18


cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t) noexcept nogil


cdef inline int64_t twisted_below(Twister* twister, uint64_t count) noexcept nogil:
    """As randrange(count), for a count above 0."""
    cdef int bits = 64 - leading_zeros(count)
    cdef uint64_t drawn = count
    while drawn >= count:
        drawn = next_word(twister)
        if bits <= 32:
            drawn >>= 32 - bits
        else:
            drawn |= <uint64_t>(next_word(twister) >> (64 - bits)) << 32
    return drawn

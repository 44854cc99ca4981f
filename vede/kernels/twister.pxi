# The draws of Python's random.Random, which moved repeats in the first release and so is part of
# the published algorithms' bits. After Matsumoto and Nishimura, "Mersenne Twister".

cdef enum:
    WORDS = 624
    ABREAST = 8  # seeding is one long chain, so neighbouring seeds go through it side by side


cdef struct Twisters:
    uint32_t[WORDS][ABREAST] words


cdef struct Twister:
    uint32_t* words  # one of every ABREAST
    Index place


cdef uint32_t[WORDS] UNSEEDED
UNSEEDED[0] = 19650218
cdef uint32_t _word
for _word in range(1, WORDS):
    UNSEEDED[_word] = 1812433253u * (UNSEEDED[_word - 1] ^ UNSEEDED[_word - 1] >> 30) + _word


cdef inline uint32_t stirred(uint32_t word, uint32_t last, uint32_t odd) noexcept nogil:
    return word ^ (last ^ last >> 30) * odd


cdef void seed_twisters(Twisters* twisters, uint64_t high, uint64_t first) noexcept nogil:
    """Each as random.Random(high << 64 | low), for `low` from `first` on."""
    cdef uint32_t[12][ABREAST] added  # a key has 1 to 4 words, and any of these goes into 12
    cdef uint32_t[ABREAST] last
    cdef uint32_t[4] key
    cdef uint32_t used, i, k
    for k in range(ABREAST):
        key[0], key[1], key[2], key[3] = first + k, (first + k) >> 32, high, high >> 32
        used, last[k] = 4, UNSEEDED[0]
        while used > 1 and key[used - 1] == 0:
            used -= 1
        for i in range(12):
            added[i][k] = key[i % used] + i % used
    for i in range(1, WORDS):
        for k in range(ABREAST):
            last[k] = stirred(UNSEEDED[i], last[k], 1664525u) + added[(i - 1) % 12][k]
        memcpy(twisters.words[i], last, sizeof(last))
    for k in range(ABREAST):
        last[k] = stirred(twisters.words[1][k], last[k], 1664525u) + added[(WORDS - 1) % 12][k]
        twisters.words[1][k] = last[k]
    for i in range(2, WORDS):
        for k in range(ABREAST):
            last[k] = stirred(twisters.words[i][k], last[k], 1566083941u) - i
        memcpy(twisters.words[i], last, sizeof(last))
    for k in range(ABREAST):
        twisters.words[1][k] = stirred(twisters.words[1][k], last[k], 1566083941u) - 1
        twisters.words[0][k] = 0x80000000u


cdef inline uint32_t next_word(Twister* twister) noexcept nogil:
    """Twists one word at a time, as most seeds serve only a few draws."""
    cdef Index i = twister.place, far = i + 397 if i < 227 else i - 227
    cdef uint32_t* words = twister.words
    twister.place = i + 1 if i + 1 < WORDS else 0
    cdef uint32_t y = words[i * ABREAST] & 0x80000000u
    y |= words[twister.place * ABREAST] & 0x7FFFFFFFu
    y = words[i * ABREAST] = words[far * ABREAST] ^ y >> 1 ^ (y & 1) * 0x9908B0DFu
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

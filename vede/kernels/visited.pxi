# The points that a search has been to, and the way from a repeat to a new point.

cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef inline uint64_t key_part(double value, Index column) noexcept nogil:
    """A point's key is the sum of these, so that a move needs no pass over all its columns."""
    cdef uint64_t bits
    value += 0.0
    memcpy(&bits, &value, 8)
    bits += <uint64_t>(column + 1) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ bits >> 32) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ bits >> 29) * 0x94D049BB133111EBULL
    return bits ^ bits >> 32


cdef wide sum_key_parts(const double* genes, Index d, uint64_t* total) noexcept nogil:
    cdef uint64_t key = 0
    cdef Index j
    for j in range(d):
        key += key_part(genes[j], j)
    total[0] = key


cdef inline uint64_t key_of(Coding coding, const double* genes) noexcept:
    cdef uint64_t key = 0
    cdef Index j
    if not coding.has_whole:
        sum_key_parts(genes, coding.d, &key)
        return key
    for j in range(coding.d):
        key += key_part(coding.whole_value(genes[j], j) if coding.kind[j] == WHOLE else genes[j], j)
    return key


def keys_of(Coding coding not None, genes):
    """A 64-bit hash of each row. Genes that round to the same whole numbers hash alike."""
    cdef cnp.ndarray rows = as_doubles(genes, 2, coding.d)
    cdef cnp.ndarray keys = new_vector(length(rows), cnp.NPY_UINT64)
    cdef Index i
    for i in range(length(rows)):
        (<uint64_t*>doubles(keys))[i] = key_of(coding, doubles(rows) + i * coding.d)
    return keys


@cython.final
cdef class Visited:
    """A sequence of points, of which none is among the `memory` before it. 14 to 19 bytes each.

    `keys` are those of the points before `position`. It can give the keys as they were up to
    `slack` positions ago.
    """

    cdef Coding coding
    cdef uint64_t seed
    cdef Index memory, slack, count, room, mask, movable_count
    cdef readonly Index position
    cdef uint64_t* keys
    cdef uint32_t* table  # open addressing; an entry is 1 + the latest place of a key in `keys`
    cdef Twisters twisters  # for the positions just below `seeded_below`
    cdef Index seeded_below
    cdef Scratch scratch
    cdef Index* movable
    cdef double* lowest_free  # in a discrete space, every point before this one is taken

    def __cinit__(self, Coding coding not None, seed, memory, slack, keys, position):
        cdef const uint64_t[::1] known = keys
        cdef Index j
        self.coding, self.seed, self.position = coding, seed, position
        self.memory, self.slack, self.scratch = memory, slack, Scratch()
        self.movable = self.scratch.indices(coding.d)
        self.lowest_free = self.scratch.doubles(coding.d)
        memcpy(self.lowest_free, coding.low, coding.d * sizeof(double))
        for j in range(coding.d):
            self.movable[self.movable_count] = j
            self.movable_count += coding.low[j] < coding.high[j]
        self.make_room()
        for j in range(known.shape[0]):
            self.append(known[j])

    def __dealloc__(self):
        free(self.keys)
        free(self.table)

    def __reduce__(self):
        keys = self.keys_before(self.position)
        return Visited, (self.coding, self.seed, self.memory, self.slack, keys, self.position)

    cdef inline uint32_t* entry(self, uint64_t key) noexcept:
        cdef Index slot = key & self.mask
        while self.table[slot] and self.keys[self.table[slot] - 1] != key:
            slot = (slot + 1) & self.mask
        return self.table + slot

    cdef inline bint holds(self, uint64_t key) noexcept:
        cdef Index place = self.entry(key)[0]
        return place > 0 and self.count - place < self.memory

    cdef int make_room(self) except -1:
        cdef Index kept = min(self.count, self.memory + self.slack), slots = 1024, i
        while slots < max(2 * kept, min(8 * kept, 2**16)):  # a small table grows in few steps
            slots *= 2
        if slots > 1ULL << 32:
            raise MemoryError()
        if kept < self.count:
            memmove(self.keys, self.keys + self.count - kept, kept * sizeof(uint64_t))
        self.count, self.room = kept, 0
        self.keys = <uint64_t*>resized(self.keys, slots * 7 // 10 * sizeof(uint64_t))
        self.table = <uint32_t*>resized(self.table, slots * sizeof(uint32_t))
        self.mask, self.room = slots - 1, slots * 7 // 10
        memset(self.table, 0, slots * sizeof(uint32_t))
        for i in range(kept):
            self.entry(self.keys[i])[0] = i + 1
        return 0

    cdef inline int append(self, uint64_t key) except -1:
        if self.count >= self.room:
            self.make_room()
        self.entry(key)[0] = self.count + 1
        self.keys[self.count] = key
        self.count += 1
        return 0

    def keys_before(self, Index position):
        cdef Index end = self.count - (self.position - position), start = max(0, end - self.memory)
        if not 0 <= end <= self.count:
            raise ValueError(f"position {position} is out of reach from {self.position}")
        cdef cnp.ndarray keys = new_vector(end - start, cnp.NPY_UINT64)
        memcpy(doubles(keys), self.keys + start, (end - start) * sizeof(uint64_t))
        return keys

    def has(self, const uint64_t[::1] keys):
        """For each key."""
        cdef cnp.ndarray found = np.empty(keys.shape[0], bool)
        cdef Index i
        for i in range(keys.shape[0]):
            (<char*>cnp.PyArray_DATA(found))[i] = self.holds(keys[i])
        return found

    def add(self, uint64_t key):
        self.append(key)
        self.position += 1

    def add_if_new(self, uint64_t key):
        if self.holds(key):
            return False
        self.add(key)
        return True

    def claim(self, cnp.ndarray genes not None, Index position):
        """Adds rows from a position on, and moves each repeat, in place, to a new point nearby.
        Rows whose position has been claimed already are passed over."""
        cdef Index d = self.coding.d, i
        if as_doubles(genes, 2, d) is not genes or position > self.position:
            raise ValueError(f"cannot claim position {position} after {self.position}")
        cdef Scratch scratch = Scratch()
        cdef uint64_t* keys = <uint64_t*>scratch.indices(length(genes))
        cdef uint64_t key
        for i in range(self.position - position, length(genes)):  # the table loads meanwhile
            keys[i] = key_of(self.coding, doubles(genes) + i * d)
            prefetch(self.table + (keys[i] & self.mask))
        for i in range(self.position - position, length(genes)):
            key = keys[i]
            if self.holds(key) and self.movable_count:
                key = self.move(doubles(genes) + i * d, key)
            self.append(key)
            self.position += 1

    cdef uint64_t move(self, double* x, uint64_t origin) noexcept:
        """Tries ever longer walks from the point, then anywhere, then the first free point."""
        cdef Twister dice
        cdef Index[8] columns
        cdef double[8] before
        cdef Index attempt, k, j
        cdef uint64_t key
        if self.position >= self.seeded_below:
            seed_twisters(&self.twisters, self.seed, self.position)
            self.seeded_below = self.position + ABREAST
        dice = Twister(&self.twisters.words[0][self.position + ABREAST - self.seeded_below], 0)
        for j in range(self.coding.d):
            x[j] = self.coding.whole_value(x[j], j) if self.coding.kind[j] == WHOLE else x[j]
        for attempt in range(60):
            key = origin
            for k in range(1 + attempt // 8):
                j = columns[k] = self.movable[twisted_below(&dice, self.movable_count)]
                before[k] = x[j]
                x[j] = self.stepped(&dice, x[j], j, 1 + attempt // 4)
                key += key_part(x[j], j) - key_part(before[k], j)
            if not self.holds(key):
                return key
            for k in range(attempt // 8, -1, -1):
                x[columns[k]] = before[k]
        for attempt in range(20):
            for j in range(self.coding.d):
                k = twisted_below(&dice, self.steps(j))
                x[j] = self.coding.low[j] + k if self.coding.kind[j] == WHOLE else x[j]
            if not self.holds(key_of(self.coding, x)):
                return key_of(self.coding, x)
        return self.move_to_lowest(x)

    cdef inline int64_t steps(self, Index j) noexcept:
        if self.coding.kind[j] != WHOLE:
            return 1
        return <int64_t>(self.coding.high[j] - self.coding.low[j]) + 1

    cdef double stepped(self, Twister* dice, double x, Index j, int64_t reach) noexcept:
        cdef double low = doubles(self.coding.bounds)[j], high, size
        cdef int64_t count = self.steps(j), digit, step
        if self.coding.kind[j] != WHOLE:  # by 0.1% to 30% of the range, away from a near bound
            high = doubles(self.coding.bounds)[self.coding.d + j]
            size = (high - low) * exponential(-1.2 - 5.7 / 4294967296.0 * next_word(dice))
            size *= 2 * twisted_below(dice, 2) - 1
            return clipped(x + size if low <= x + size <= high else x - size, low, high)
        digit = <int64_t>(x - self.coding.low[j])
        step = 1 + twisted_below(dice, min(reach, count - 1))
        step *= 2 * twisted_below(dice, 2) - 1
        digit += step if 0 <= digit + step < count else -step
        digit += count if digit < 0 else -count if digit >= count else 0
        return self.coding.low[j] + digit

    cdef uint64_t move_to_lowest(self, double* x) noexcept:
        cdef Index j
        while True:
            for j in range(self.coding.d):
                x[j] = self.lowest_free[j] if self.coding.kind[j] == WHOLE else x[j]
            if not self.holds(key_of(self.coding, x)):
                break
            j = self.coding.d - 1
            while j >= 0 and (self.steps(j) == 1 or self.lowest_free[j] == self.coding.high[j]):
                self.lowest_free[j] = self.coding.low[j]
                j -= 1
            if j < 0:  # none is free
                break
            self.lowest_free[j] += 1
        return key_of(self.coding, x)

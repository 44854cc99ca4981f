# Non-dominated vectors of many objectives, where a tree's boxes rule out too little. Each objective
# is cut into levels that hold equally many members, and each level has a bit for every member that
# is no higher. A query ANDs a row of bits for each objective, and compares only the members that
# are left: O(n m / 64). Members that are alike share a block, so most blocks are passed over.

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) nogil

cdef enum:
    LEVELS = 32
    ROW_WORDS = 8  # of a row of bits
    BLOCK = 64 * ROW_WORDS  # members, whose rows lie together


cdef void group_alike(
    const double* vectors, Index m, Index* rows, Index count, Index axis, Key* room
) noexcept nogil:
    """Halves the rows by one objective after another, down to blocks."""
    cdef Index half = (count // BLOCK + 1) // 2 * BLOCK
    if count > BLOCK:
        sort_by(vectors + axis % m, m, rows, count, room)
        group_alike(vectors, m, rows, half, axis + 1, room)
        group_alike(vectors, m, rows + half, count - half, axis + 1, room)


@cython.final
cdef class Sieve(Members):
    cdef Scratch scratch
    cdef Index used, room  # places; a removed member's stays empty until the next rebuild
    cdef double* vectors
    cdef Index* slots
    cdef uint64_t* present
    cdef uint64_t* bits    # by block, objective, level and word
    cdef Index* reaches    # by block, each objective's lowest level, then LEVELS less its highest
    cdef double* cuts      # by objective, the top of each level but the last
    cdef double* corners
    cdef Index* levels     # of the vector at hand
    cdef bint is_box_stale

    cdef inline void find_levels(self, const double* f) noexcept:
        cdef Index j, level, half
        for j in range(self.m):
            level, half = 0, LEVELS // 2
            while half:
                level += half * (self.cuts[j * LEVELS + level + half - 1] < f[j])
                half >>= 1
            self.levels[j] = level

    cdef inline uint64_t* row(self, Index block, Index j, Index level) noexcept:
        return self.bits + ((block * self.m + j) * LEVELS + level) * ROW_WORDS

    cdef inline Index sift(self, Index block, bint above, Index* places) noexcept:
        """Lists the block's members whose levels are all no higher than `levels`, or no lower."""
        cdef uint64_t[ROW_WORDS] left
        cdef uint64_t word, flip = -<uint64_t>above
        cdef const uint64_t* row
        cdef Index j, w, count = 0
        cdef const Index* reach = self.reaches + (2 * block + above) * self.m
        for j in range(self.m):
            count |= reach[j] > (LEVELS - self.levels[j] if above else self.levels[j])
        if count:
            return 0
        memcpy(left, self.present + block * ROW_WORDS, sizeof(left))
        for j in range(self.m):
            if self.levels[j] >= above:
                row = self.row(block, j, self.levels[j] - above)
                for w in range(ROW_WORDS):
                    left[w] &= row[w] ^ flip
        for w in range(ROW_WORDS):
            word = left[w]
            while word:
                places[count] = block * BLOCK + 64 * w + lowest_bit(word)
                count += 1
                word &= word - 1
        return count

    cdef Index cover(self, const double* f) noexcept:
        cdef Index[BLOCK] places
        cdef Index block, i
        cdef const double* member
        if self.count:
            self.find_levels(f)
        for block in range((self.used + BLOCK - 1) // BLOCK - 1, -1, -1):  # the newest are the best
            for i in range(self.sift(block, False, places)):
                member = self.vectors + places[i] * self.m
                if no_worse(member, f, self.m):
                    return self.slots[places[i]] if no_worse(f, member, self.m) else <Index>DOMINATED
        return UNCOVERED

    cdef Index remove_covered(self, const double* f, Index* removed) noexcept:
        cdef Index[BLOCK] places
        cdef Index block, i, j, count = 0
        cdef const double* member
        if self.count:
            self.find_levels(f)
        for block in range((self.used + BLOCK - 1) // BLOCK):
            for i in range(self.sift(block, True, places)):
                member = self.vectors + places[i] * self.m
                if no_worse(f, member, self.m):
                    self.present[places[i] >> 6] ^= <uint64_t>1 << (places[i] & 63)
                    removed[count] = self.slots[places[i]]
                    count += 1
                    for j in range(self.m):  # f takes over any lowest value
                        self.is_box_stale |= member[j] == self.corners[self.m + j]
        self.count -= count
        return count

    cdef int insert(self, const double* f, Index slot) except -1:
        if self.used == self.room:
            self.rebuild()
        self.append(f, slot)
        self.count += 1
        return 0

    cdef void append(self, const double* f, Index slot) noexcept:
        cdef Index place = self.used, j, level
        cdef uint64_t bit = <uint64_t>1 << (place & 63)
        cdef uint64_t* column
        cdef Index* reach = self.reaches + 2 * (place // BLOCK) * self.m
        self.used += 1
        memcpy(self.vectors + place * self.m, f, self.m * sizeof(double))
        self.slots[place] = slot
        self.present[place >> 6] |= bit
        self.find_levels(f)
        self.widen(f)
        for j in range(self.m):
            reach[j] = min(reach[j], self.levels[j])
            reach[self.m + j] = min(reach[self.m + j], LEVELS - self.levels[j])
            column = self.row(place // BLOCK, j, 0) + (place >> 6) % ROW_WORDS
            for level in range(self.levels[j], LEVELS):
                column[level * ROW_WORDS] |= bit

    cdef int rebuild(self) except -1:
        """Closes the gaps, makes room for a quarter more, and cuts the levels anew."""
        cdef Scratch old = self.scratch, new = Scratch(), work = Scratch()  # `old` holds `vectors`
        cdef const double* vectors = self.vectors
        cdef const Index* slots = self.slots
        cdef Index m = self.m, count = self.count, room = count + count // 4 + 32, i, j
        cdef Index blocks = room // BLOCK + 1, words = blocks * ROW_WORDS, sampled = min(count, 16 * LEVELS)
        cdef Index* places = work.indices(count)
        cdef Index* sample = work.indices(sampled)
        cdef Key* sorting = sort_room(work, count)
        cdef double* reals = new.doubles((room + LEVELS + 2) * m)
        cdef Index* whole = new.indices(m + room + 2 * m * blocks)
        cdef uint64_t* bits = <uint64_t*>new.take(8 * words * (1 + m * LEVELS))
        self.list_places(places)
        memset(bits, 0, 8 * words * (1 + m * LEVELS))
        self.scratch, self.used, self.room = new, 0, room
        self.cuts, self.corners, self.vectors = reals, reals + LEVELS * m, reals + (LEVELS + 2) * m
        self.levels, self.slots, self.present, self.bits = whole, whole + m, bits, bits + words
        self.reaches = self.slots + room
        for i in range(2 * m * blocks):
            self.reaches[i] = LEVELS
        for i in range(sampled):
            sample[i] = places[i * count // sampled]
        for j in range(m):
            if count:
                sort_by(vectors + j, m, sample, sampled, sorting)
            for i in range(LEVELS - 1):
                self.cuts[j * LEVELS + i] = vectors[sample[(i + 1) * sampled // LEVELS] * m + j] if count else 0
        self.empty_box()
        group_alike(vectors, m, places, count, 0, sorting)
        for i in range(count):
            self.append(vectors + places[i] * m, slots[places[i]])
        del old
        return 0

    cdef void list_places(self, Index* places) noexcept:
        cdef Index place
        for place in range(self.used):
            if self.present[place >> 6] >> (place & 63) & 1:
                places[0] = place
                places += 1

    cdef void list_slots(self, Index* slots) noexcept:
        cdef Index i
        self.list_places(slots)
        for i in range(self.count):
            slots[i] = self.slots[slots[i]]

    cdef inline void widen(self, const double* f) noexcept:
        cdef Index j
        for j in range(self.m):
            self.corners[j] = smaller(self.corners[j], f[j])
            self.corners[self.m + j] = larger(self.corners[self.m + j], f[j])

    cdef void empty_box(self) noexcept:
        cdef Index j
        for j in range(self.m):
            self.corners[j], self.corners[self.m + j] = INFINITY, -INFINITY
        self.is_box_stale = False

    cdef const double* box(self) noexcept:
        cdef Index place
        if self.is_box_stale:
            self.empty_box()
            for place in range(self.used):
                if self.present[place >> 6] >> (place & 63) & 1:
                    self.widen(self.vectors + place * self.m)
        return self.corners

# The set of all non-dominated points seen.

@cython.final
cdef class Archive:
    """The non-dominated points among the least violating ones that were offered.

    Points with equal objectives and different variables all stay; failed ones never enter.
    Each point carries a label. What it holds does not depend on how `members` arranges them.
    """

    cdef Points store
    cdef Members members
    cdef Index* labels
    cdef Index* vacant
    cdef char* is_tied
    cdef Index vacancies, capacity
    cdef set tied  # the rows that share their objectives with another
    cdef readonly double violation

    def __cinit__(self, Points like not None):
        self.store = like.blank(0)
        self.clear()

    def __dealloc__(self):
        free(self.labels)
        free(self.vacant)
        free(self.is_tied)

    def __len__(self):
        return self.members.count

    cpdef clear(self):
        self.members, self.tied, self.violation = no_members(self.store.objectives), set(), INFINITY
        self.store.count = self.vacancies = 0

    cdef bytes identity(self, const double* row):
        return (<const char*>row)[:self.store.width * sizeof(double)]

    cdef Index claim_slot(self) except -1:
        if self.vacancies:
            self.vacancies -= 1
            return self.vacant[self.vacancies]
        self.store.reserve(1)
        if length(self.store.buffer) > self.capacity:
            self.capacity = length(self.store.buffer)
            self.labels = <Index*>resized(self.labels, self.capacity * sizeof(Index))
            self.vacant = <Index*>resized(self.vacant, self.capacity * sizeof(Index))
            self.is_tied = <char*>resized(self.is_tied, self.capacity)
        self.store.count += 1
        return self.store.count - 1

    cdef int offer(self, const double* row, Index label) except -1:
        cdef Index slot, removed, i
        cdef bint tied = False
        if not row[0] <= self.violation or row[0] == INFINITY:
            return False
        if row[0] < self.violation:
            self.clear()
            self.violation = row[0]
        slot = self.members.cover(row + 1)
        if slot == DOMINATED:
            return False
        if slot == UNCOVERED:
            removed = self.members.remove_covered(row + 1, self.vacant + self.vacancies)
            for i in range(self.vacancies, self.vacancies + removed):
                if self.is_tied[self.vacant[i]]:
                    self.tied.discard(self.identity(self.store.row(self.vacant[i])))
            self.vacancies += removed
        else:
            if same_values(row, self.store.row(slot), self.store.width):
                return False
            if not self.is_tied[slot]:
                self.tied.add(self.identity(self.store.row(slot)))
                self.is_tied[slot] = True
            identity, tied = self.identity(row), True
            if identity in self.tied:
                return False
            self.tied.add(identity)
        slot = self.claim_slot()
        self.store.set_row(slot, row)
        self.labels[slot], self.is_tied[slot] = label, tied
        self.members.insert(row + 1, slot)
        return True

    def add(self, Points points not None, Index first=0, Index step=1):
        """Offers points labelled first, first + step, ... and returns the rows that entered."""
        self.store.require_like(points)
        cdef Scratch scratch = Scratch()
        cdef Index* entered = scratch.indices(points.count)
        cdef Index i, count = 0
        for i in range(points.count):
            entered[count] = i
            count += self.offer(points.row(i), first + i * step)
        return index_array(entered, count)

    def add_labelled(self, Points points not None, const Index[::1] labels not None):
        self.store.require_like(points)
        if labels.shape[0] != points.count:
            raise ValueError(f"{labels.shape[0]} labels for {points.count} points")
        cdef Index i
        for i in range(points.count):
            self.offer(points.row(i), labels[i])

    def covers(self, objectives):
        """Whether some member is no worse than this vector on every objective."""
        cdef cnp.ndarray f = as_doubles(objectives, 1, self.store.objectives)
        return self.members.cover(doubles(f)) != UNCOVERED

    def extent(self):
        """The lowest and highest value of each objective, as one flat list."""
        cdef Index m = self.store.objectives, j
        if not self.members.count:
            return [INFINITY] * m + [-INFINITY] * m
        cdef const double* box = self.members.box()
        return [box[j] for j in range(2 * m)]

    def contents(self):
        """The members and their labels, ordered by objectives, then by label. O(n log n)."""
        cdef Scratch scratch = Scratch()
        cdef Index count = self.members.count, width = self.store.objectives + 1, i
        cdef Index* slots = scratch.indices(count)
        cdef Index* order = scratch.counting(count)
        cdef double* keys = scratch.doubles(count * width)
        self.members.list_slots(slots)
        for i in range(count):
            memcpy(keys + i * width, self.store.row(slots[i]) + 1, (width - 1) * sizeof(double))
            keys[i * width + width - 1] = self.labels[slots[i]]
        sort_by_columns(keys, width, width, order, count, sort_room(scratch, count))
        for i in range(count):
            order[i] = slots[order[i]]
        for i in range(count):
            slots[i] = self.labels[order[i]]
        return self.store.taken(order, count), index_array(slots, count)

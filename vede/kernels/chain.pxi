# Non-dominated vectors of two objectives, in order: a staircase in short links, so that a new
# step moves only a few others. O(log n) a point.

cdef enum:
    LINK_BITS = 6
    LINK = 64


cdef struct Link:
    Index count
    Step[LINK] steps
    Index[LINK] slots


@cython.final
cdef class Chain(Members):
    cdef Link** links  # none of them empty
    cdef Step* firsts  # of each link
    cdef Index link_count, room
    cdef double[4] corners
    cdef Index found_link, found_place  # where the vector at hand belongs; a link of -1 if unknown

    def __dealloc__(self):
        cdef Index k
        for k in range(self.link_count):
            free(self.links[k])
        free(self.links)
        free(self.firsts)

    cdef inline Index find(self, double x, Index* place) noexcept:
        """The link, and the place in it, that follow all steps up to x. There must be a link."""
        cdef Staircase stairs = Staircase(self.firsts, self.link_count, 0)
        cdef Index k = max(steps_up_to(&stairs, x) - 1, 0)
        cdef const Step* steps = self.links[k].steps
        cdef Index low = 0, span = self.links[k].count, half, turn
        for turn in range(LINK_BITS):  # always as many, so that the loop's end is predicted
            half = span >> 1
            low += half & -<Index>(steps[low + half].x <= x)
            span -= half
        place[0] = low + (steps[low].x <= x)
        return k

    cdef Index cover(self, const double* f) noexcept:
        cdef Index place
        if not self.count:
            self.found_link = self.found_place = 0
            return UNCOVERED
        cdef Index k = self.find(f[0], &place)
        cdef const Link* link = self.links[k]
        # Among steps of the same x, removing and inserting each need a search of their own.
        self.found_link = -1 if link.steps[max(place - 1, 0)].x == f[0] else k
        self.found_place = place
        if not (place and link.steps[place - 1].y <= f[1]):
            return UNCOVERED
        if (link.steps[place - 1].x == f[0]) & (link.steps[place - 1].y == f[1]):
            return link.slots[place - 1]
        return DOMINATED

    cdef Index remove_covered(self, const double* f, Index* removed) noexcept:
        cdef Index k = self.found_link, start = self.found_place, end, count = 0
        cdef bint goes_on = True
        cdef Link* link
        if k < 0:
            k = start = 0
            if f[0] > -INFINITY:
                k = self.find(nextafter(f[0], -INFINITY), &start)
        while goes_on and k < self.link_count:
            link, end = self.links[k], start
            while end < link.count and link.steps[end].y >= f[1]:
                removed[count] = link.slots[end]
                count += 1
                end += 1
            goes_on = end == link.count
            if end > start:
                shift_steps(link, end, start)
            if link.count:
                self.firsts[k] = link.steps[0]
                k += 1
            else:
                free(link)
                self.found_link = -1
                self.shift_links(k + 1, k)
            start = 0
        self.count -= count
        return count

    cdef int insert(self, const double* f, Index slot) except -1:
        cdef Index k = self.found_link, place = self.found_place, half = LINK // 2
        cdef Link* link
        if not self.count:
            k = place = 0
            self.add_link(0)
        elif k < 0:
            k = self.find(f[0], &place)
        if self.links[k].count == LINK:
            link = self.add_link(k + 1)
            memcpy(link.steps, self.links[k].steps + half, half * sizeof(Step))
            memcpy(link.slots, self.links[k].slots + half, half * sizeof(Index))
            link.count = self.links[k].count = half
            self.firsts[k + 1] = link.steps[0]
            if place > half:
                k, place = k + 1, place - half
        link = self.links[k]
        shift_steps(link, place, place + 1)
        link.steps[place], link.slots[place] = Step(f[0], f[1]), slot
        self.firsts[k] = link.steps[0]
        self.count += 1
        return 0

    cdef Link* add_link(self, Index k) except NULL:
        if self.link_count == self.room:
            self.links = <Link**>resized(self.links, (2 * self.room + 8) * sizeof(Link*))
            self.firsts = <Step*>resized(self.firsts, (2 * self.room + 8) * sizeof(Step))
            self.room = 2 * self.room + 8
        cdef Link* link = <Link*>resized(NULL, sizeof(Link))
        self.shift_links(k, k + 1)
        self.links[k], link.count = link, 0
        return link

    cdef void shift_links(self, Index source, Index target) noexcept:
        cdef Index count = self.link_count - source
        memmove(self.links + target, self.links + source, count * sizeof(Link*))
        memmove(self.firsts + target, self.firsts + source, count * sizeof(Step))
        self.link_count += target - source

    cdef void list_slots(self, Index* slots) noexcept:
        cdef Index k
        for k in range(self.link_count):
            memcpy(slots, self.links[k].slots, self.links[k].count * sizeof(Index))
            slots += self.links[k].count

    cdef const double* box(self) noexcept:
        cdef const Link* link = self.links[self.link_count - 1]
        cdef Step first = self.firsts[0], last = link.steps[link.count - 1]
        self.corners[:] = [first.x, last.y, last.x, first.y]
        return self.corners


cdef inline void shift_steps(Link* link, Index source, Index target) noexcept:
    memmove(link.steps + target, link.steps + source, (link.count - source) * sizeof(Step))
    memmove(link.slots + target, link.slots + source, (link.count - source) * sizeof(Index))
    link.count += target - source

# Survival by front and crowding distance.

cdef struct Chains:
    # For each objective, the members of a front linked in that objective's order.
    Index count
    Index objectives
    double* values  # scaled to a range of 1; zero where the range is empty
    Index* before
    Index* after


cdef Chains link_front(Fronts fronts, const Index* rows, Index count):
    cdef Points points = fronts.points
    cdef Index m = points.objectives, i, j
    cdef Index* order = fronts.scratch.indices((2 * m + 1) * count)
    cdef Chains chains = Chains(
        count, m, fronts.scratch.doubles(m * count), order + count, order + (m + 1) * count
    )
    cdef double* values
    cdef double low, span
    for j in range(m):
        values = chains.values + j * count
        for i in range(count):
            values[i] = points.row(rows[i])[1 + j]
            # A two-objective front that is sorted by one objective is sorted by the other.
            order[i] = count - 1 - i if m == 2 and j == 1 else i
        sort_by(values, 1, order, count, fronts.room)
        low, span = values[order[0]], values[order[count - 1]] - values[order[0]]
        for i in range(count):
            values[i] = (values[i] - low) / span if 0 < span < INFINITY else 0
            chains.before[j * count + order[i]] = order[i - 1] if i > 0 else -1
            chains.after[j * count + order[i]] = order[i + 1] if i + 1 < count else -1
    return chains


cdef inline double crowding(const Chains* chains, Index member) noexcept nogil:
    cdef double total = 0
    cdef Index j, base, before, after
    for j in range(chains.objectives):
        base = j * chains.count
        before, after = chains.before[base + member], chains.after[base + member]
        if before < 0 or after < 0:
            return INFINITY
        total += chains.values[base + after] - chains.values[base + before]
    return total


cdef int prune_crowded(Fronts fronts, Index* rows, Index count, Index size) except -1:
    cdef Chains chains = link_front(fronts, rows, count)
    cdef double* distance = fronts.scratch.doubles(count)
    cdef Index i, j, gone, before, after
    for i in range(count):
        distance[i] = crowding(&chains, i)
    cdef Heap heap = new_heap(fronts.scratch, distance, count)
    while heap.size > size:
        gone = pop(&heap)
        for j in range(chains.objectives):
            before, after = chains.before[j * count + gone], chains.after[j * count + gone]
            if before >= 0:
                chains.after[j * count + before] = after
                set_key(&heap, before, crowding(&chains, before))
            if after >= 0:
                chains.before[j * count + after] = before
                set_key(&heap, after, crowding(&chains, after))
    keep_unpopped(&heap, rows, count)
    return 0


def truncated(Points points not None, Index size):
    """NSGA-II's survivors, best first: by front, then by one pass of crowding. O(n log n)."""
    cdef Fronts fronts = Fronts(points)
    cdef double* closeness = fronts.scratch.doubles(points.count)
    cdef Index front = 0, i, count
    cdef Index* rows
    cdef Chains chains
    size = max(0, min(size, points.count))
    while fronts.starts[front] < size:
        rows = fronts.rows + fronts.starts[front]
        count = fronts.starts[front + 1] - fronts.starts[front]
        if count > 2:
            chains = link_front(fronts, rows, count)
            for i in range(count):
                closeness[rows[i]] = -crowding(&chains, i)
            sort_by(closeness, 1, rows, count, fronts.room)
        front += 1
    return points.taken(fronts.rows, size)


def pruned(Points points not None, Index size):
    """GDE3's survivors, in their order: the worst front's most crowded member goes, again and
    again. O(n log n)."""
    size = max(0, min(size, points.count))
    cdef Fronts fronts = Fronts(points)
    cdef Index front = fronts.split_by(size), start = fronts.starts[front]
    if start < size:
        prune_crowded(fronts, fronts.rows + start, fronts.starts[front + 1] - start, size - start)
    return points.taken(fronts.first_in_order(size), size)

cdef inline double isolation(const double* Z, Index n, Index m, Index i, double* sums, const double* gone) noexcept nogil:
    cdef Index j, k
    cdef double own, gap, least = INFINITY
    for k in range(n):
        sums[k] = gone[k]
    sums[i] = INFINITY
    for j in range(m):
        own = Z[j * n + i]
        for k in range(n):
            gap = larger(Z[j * n + k] - own, 0)
            sums[k] += gap * gap
    for k in range(n):
        least = smaller(least, sums[k])
    return least


def fittest(Points points not None, Index size, scale, double tilt, bint constrained, int mode):
    cdef Index n = points.count, m = points.objectives, i, j, count, item
    cdef cnp.ndarray box = as_pair(scale, m)
    cdef Points Z = Points.__new__(Points)
    Z.adopt(new_matrix(n, m + 1), m, 0)
    cdef double total, value
    size = min(size, n)
    for i in range(n):
        total = 0
        Z.row(i)[0] = points.row(i)[0] if constrained or points.row(i)[0] == INFINITY else 0
        for j in range(m):
            Z.row(i)[1 + j] = clipped((points.row(i)[1 + j] - doubles(box)[j]) / doubles(box)[m + j], -1e15, 1e15)
            total += Z.row(i)[1 + j]
        for j in range(m):
            Z.row(i)[1 + j] += tilt * total
    cdef Fronts fronts = Fronts(Z, True)
    cdef Index front = fronts.split_by(size), start = fronts.starts[front]
    cdef Index* rows = fronts.rows + start
    cdef double* flat
    cdef double* keys
    cdef double* sums
    cdef double* gone
    cdef Heap heap
    cdef Step* room
    if start < size:
        count = fronts.starts[front + 1] - start
        flat = fronts.scratch.doubles(count * m)
        keys = fronts.scratch.doubles(count)
        if m == 2 and mode != 2:
            for i in range(count):
                flat[2 * i], flat[2 * i + 1] = Z.row(rows[i])[1], Z.row(rows[i])[2]
            drop_least_area(fronts.scratch, flat, rows, count, size - start)
        elif m == 3 and mode == 1:
            room = <Step*>fronts.scratch.take(count * sizeof(Step))
            value = 0
            for i in range(count):
                for j in range(3):
                    flat[3 * i + j] = Z.row(rows[i])[3 - j]
                    value = larger(value, flat[3 * i + j])
            total = value + 0.2
            for i in range(count):
                keys[i] = added_volume(flat + 3 * i, flat, count, total, room)
            heap = new_heap(fronts.scratch, keys, count)
            while heap.size > size - start:
                item = heap.items[0]
                raise_key(&heap, item, larger(keys[item], added_volume(flat + 3 * item, flat, count, total, room)))
                if heap.items[0] == item:
                    pop(&heap)
                    flat[3 * item] = INFINITY
            keep_unpopped(&heap, rows, count)
        else:
            sums, gone = fronts.scratch.doubles(count), fronts.scratch.doubles(count)
            for i in range(count):
                gone[i] = 0
                for j in range(m):
                    flat[j * count + i] = Z.row(rows[i])[1 + j]
            for i in range(count):
                keys[i] = isolation(flat, count, m, i, sums, gone)
            heap = new_heap(fronts.scratch, keys, count)
            while heap.size > size - start:
                item = heap.items[0]
                raise_key(&heap, item, isolation(flat, count, m, item, sums, gone))
                if heap.items[0] == item:
                    pop(&heap)
                    gone[item] = INFINITY
            keep_unpopped(&heap, rows, count)
    return index_array(fronts.rows, size), index_array(fronts.rank, n)

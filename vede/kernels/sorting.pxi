# Stable sorts of row numbers by the values in their rows.

cdef struct Key:
    double value
    Index row


cdef inline Key* sort_room(Scratch scratch, Index count) except NULL:
    return <Key*>scratch.take(2 * count * sizeof(Key) + (count + 2) * sizeof(Index))


cdef Key* merge_sort(Key* keys, Key* spare, Index count) noexcept nogil:
    """Free of unpredictable branches. Returns the buffer that holds the result."""
    cdef Index width = 1, start, middle, end, left, right, out
    cdef bint take_right
    while width < count:
        start = 0
        while start < count:
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right, out = start, middle, start
            while left < middle and right < end:
                take_right = keys[right].value < keys[left].value
                spare[out] = keys[left + (right - left) * take_right]
                right += take_right
                left += 1 - take_right
                out += 1
            left += (right - left) * (left == middle)
            while out < end:
                spare[out] = keys[left]
                left += 1
                out += 1
            start = end
        keys, spare = spare, keys
        width *= 2
    return keys


cdef Key* sort_keys(Key* keys, Index count) noexcept nogil:
    """Deals the keys into as many buckets, by value: O(n) if they are spread, else O(n log n).

    `keys` begins a `sort_room`. Returns the place in it that holds the result.
    """
    cdef Key* dealt = keys + count
    cdef Index* ends = <Index*>(dealt + count)
    cdef Index i, j, start = 0
    cdef double low = INFINITY, high = -INFINITY
    cdef Key key
    for i in range(count):
        # Infinities go to the outer buckets.
        low = smaller(low, keys[i].value if keys[i].value > -INFINITY else low)
        high = larger(high, keys[i].value if keys[i].value < INFINITY else high)
    cdef double scale = (count - 1) / (high - low)
    if not 0 < scale < INFINITY:
        return merge_sort(keys, dealt, count)
    memset(ends, 0, (count + 2) * sizeof(Index))
    for i in range(count):
        ends[1 + <Index>clipped((keys[i].value - low) * scale, 0, count - 1)] += 1
    for i in range(count):
        ends[i + 1] += ends[i]
    for i in range(count):
        j = <Index>clipped((keys[i].value - low) * scale, 0, count - 1)
        dealt[ends[j]] = keys[i]
        ends[j] += 1
    for i in range(count):
        if ends[i] - start > 12 and merge_sort(dealt + start, keys, ends[i] - start) == keys:
            memcpy(dealt + start, keys, (ends[i] - start) * sizeof(Key))
        start = ends[i]
    for i in range(1, count):  # insertion, within the small buckets
        key, j = dealt[i], i
        while j > 0 and key.value < dealt[j - 1].value:
            dealt[j] = dealt[j - 1]
            j -= 1
        dealt[j] = key
    return dealt


cdef void sort_by(
    const double* column, Index stride, Index* rows, Index count, Key* room
) noexcept nogil:
    cdef Index i
    cdef bint ordered = True
    for i in range(count):
        room[i] = Key(column[rows[i] * stride], rows[i])
    for i in range(1, count):
        ordered &= room[i - 1].value <= room[i].value
    if not ordered:
        room = sort_keys(room, count)
        for i in range(count):
            rows[i] = room[i].row


cdef void sort_by_columns(
    const double* data, Index stride, Index columns, Index* rows, Index count, Key* room
) noexcept nogil:
    """Lexicographic order on the first `columns` columns."""
    cdef Index start = 0, end
    sort_by(data, stride, rows, count, room)
    while columns > 1 and start < count:
        end = run_end(data, stride, rows, start, count)
        if end - start > 1:
            sort_by_columns(data + 1, stride, columns - 1, rows + start, end - start, room)
        start = end


cdef inline Index run_end(
    const double* column, Index stride, const Index* rows, Index start, Index count
) noexcept nogil:
    """Where the run of equal values that begins at `start` ends."""
    cdef Index end = start + 1
    while end < count and column[rows[end] * stride] == column[rows[start] * stride]:
        end += 1
    return end

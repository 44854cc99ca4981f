# Stable sorts of row numbers by the values in their rows.

cdef struct Key:
    double value
    Index row


cdef inline Key* sort_room(Scratch scratch, Index count) except NULL:
    return <Key*>scratch.take(2 * count * sizeof(Key))


cdef Key* sort_keys(Key* keys, Key* spare, Index count) noexcept nogil:
    """Merge sort, free of unpredictable branches. Returns the buffer that holds the result."""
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
        room = sort_keys(room, room + count, count)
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

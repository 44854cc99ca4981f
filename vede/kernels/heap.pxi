# A min-heap of the items 0..n-1 whose keys may change. Equal keys go by item number.

cdef struct Heap:
    Index size
    Index* items
    Index* places
    double* keys


cdef Heap new_heap(Scratch scratch, double* keys, Index count):
    cdef Heap heap = Heap(count, scratch.counting(count), scratch.counting(count), keys)
    cdef Index place
    for place in range(count // 2 - 1, -1, -1):
        sink(&heap, place)
    return heap


cdef inline bint precedes(const Heap* heap, Index a, Index b) noexcept nogil:
    return (heap.keys[a] < heap.keys[b]) | ((heap.keys[a] == heap.keys[b]) & (a < b))


cdef inline void put(Heap* heap, Index item, Index place) noexcept nogil:
    heap.items[place] = item
    heap.places[item] = place


cdef void sink(Heap* heap, Index place) noexcept nogil:
    cdef Index item = heap.items[place], child = 2 * place + 1
    while child < heap.size:
        if child + 1 < heap.size:
            child += precedes(heap, heap.items[child + 1], heap.items[child])
        if not precedes(heap, heap.items[child], item):
            break
        put(heap, heap.items[child], place)
        place, child = child, 2 * child + 1
    put(heap, item, place)


cdef inline void raise_key(Heap* heap, Index item, double key) noexcept nogil:
    """Sets a key that is no smaller than it was."""
    heap.keys[item] = key
    sink(heap, heap.places[item])


cdef inline Index pop(Heap* heap) noexcept nogil:
    cdef Index item = heap.items[0]
    heap.size -= 1
    put(heap, heap.items[heap.size], 0)
    sink(heap, 0)
    heap.places[item] = -1
    return item


cdef Index keep_unpopped(const Heap* heap, Index* rows, Index count) noexcept nogil:
    """Moves the rows whose items are still in the heap to the start, in their order."""
    cdef Index i, kept = 0
    for i in range(count):
        rows[kept] = rows[i]
        kept += heap.places[i] >= 0
    return kept

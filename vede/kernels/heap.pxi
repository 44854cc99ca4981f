# A priority queue of the items 0..n-1 whose keys may change. Equal keys go by item number.
# It is a tournament tree, as that needs no branch that the processor could mispredict.

cdef struct Entry:
    uint64_t key  # the bits of a double, changed so that they are in its order
    Index item


cdef struct Heap:
    Index size
    Index leaves
    Entry* nodes  # the root is 1, and item i is at leaves + i
    double* keys


cdef uint64_t POPPED = 0xFFFFFFFFFFFFFFFEULL


cdef inline uint64_t in_order(double key) noexcept nogil:
    cdef uint64_t bits
    key += 0.0
    memcpy(&bits, &key, 8)
    return min(bits ^ (<uint64_t>(<int64_t>bits >> 63) | 1ULL << 63), POPPED - 1)


cdef Heap new_heap(Scratch scratch, double* keys, Index count):
    cdef Index leaves = 1, i
    while leaves < count:
        leaves *= 2
    cdef Entry* nodes = <Entry*>scratch.take(2 * leaves * sizeof(Entry))
    for i in range(leaves):
        nodes[leaves + i] = Entry(in_order(keys[i]) if i < count else POPPED, i)
    for i in range(leaves - 1, 0, -1):
        nodes[i] = nodes[2 * i + (nodes[2 * i + 1].key < nodes[2 * i].key)]
    return Heap(count, leaves, nodes, keys)


cdef inline Index first_of(const Heap* heap) noexcept nogil:
    return heap.nodes[1].item


cdef inline void replay(Heap* heap, Index item, uint64_t key) noexcept nogil:
    cdef Entry* nodes = heap.nodes
    cdef Index node = heap.leaves + item
    cdef uint64_t loses
    while node > 1:
        nodes[node] = Entry(key, item)
        loses = -<uint64_t>(nodes[node ^ 1].key < key + (node & 1))  # the left one wins a tie
        item ^= (item ^ nodes[node ^ 1].item) & <Index>loses
        key ^= (key ^ nodes[node ^ 1].key) & loses
        node >>= 1
    nodes[1] = Entry(key, item)


cdef inline void set_key(Heap* heap, Index item, double key) noexcept nogil:
    heap.keys[item] = key
    replay(heap, item, in_order(key))


cdef inline Index pop(Heap* heap) noexcept nogil:
    cdef Index item = first_of(heap)
    heap.size -= 1
    replay(heap, item, POPPED)
    return item


cdef Index keep_unpopped(const Heap* heap, Index* rows, Index count) noexcept nogil:
    """Moves the rows whose items are still in the heap to the start, in their order."""
    cdef Index i, kept = 0
    for i in range(count):
        rows[kept] = rows[i]
        kept += heap.nodes[heap.leaves + i].key != POPPED
    return kept

# A k-d tree of mutually non-dominated objective vectors. Each node knows its bounding box, so
# dominance queries skip most of it. A lopsided subtree is rebuilt, which keeps it shallow.

cdef enum:
    LEAF = 24
    UNCOVERED = -1
    DOMINATED = -2


cdef struct Node:
    Node* left   # NULL in a leaf
    Node* right
    Index count
    Index axis
    double split
    Index* slots     # a leaf's points, with room for one too many
    double* vectors  # their objectives
    double* low
    double* high


cdef Node* new_node(Index m, bint leaf) except NULL:
    cdef Index room = (LEAF + 1) * leaf
    cdef Node* node = <Node*>resized(NULL, sizeof(Node) + 8 * (2 * m + room * (m + 1)))
    node.left = node.right = NULL
    node.count = 0
    node.low = <double*>(node + 1)
    node.high, node.vectors = node.low + m, node.low + 2 * m
    node.slots = <Index*>(node.vectors + room * m)
    fit_box(node, m)
    return node


cdef void free_tree(Node* node) noexcept nogil:
    if node != NULL:
        free_tree(node.left)
        free_tree(node.right)
        free(node)


cdef inline void widen(Node* node, const double* low, const double* high, Index m) noexcept nogil:
    cdef Index j
    for j in range(m):
        node.low[j], node.high[j] = smaller(node.low[j], low[j]), larger(node.high[j], high[j])


cdef inline void fit_box(Node* node, Index m) noexcept nogil:
    cdef Index i, j
    cdef double low, high
    for j in range(m):
        if node.left != NULL:
            low = smaller(node.left.low[j], node.right.low[j])
            high = larger(node.left.high[j], node.right.high[j])
        else:
            low, high = INFINITY, -INFINITY
            for i in range(node.count):
                low = smaller(low, node.vectors[i * m + j])
                high = larger(high, node.vectors[i * m + j])
        node.low[j], node.high[j] = low, high


cdef inline void add_to_leaf(Node* leaf, const double* f, Index slot, Index m) noexcept nogil:
    cdef Index j
    for j in range(m):
        leaf.vectors[leaf.count * m + j] = f[j]
    leaf.slots[leaf.count] = slot
    leaf.count += 1
    widen(leaf, f, f, m)


cdef Index find_cover(const Node* node, const double* f, Index m) noexcept nogil:
    """DOMINATED, the slot of a point with the very same objectives, or UNCOVERED."""
    cdef Index i
    cdef bint right_first
    if node.count == 0 or not no_worse(node.low, f, m):
        return UNCOVERED
    if no_worse(node.high, f, m) and not no_worse(f, node.high, m):
        return DOMINATED
    if node.left != NULL:
        right_first = f[node.axis] >= node.split
        i = find_cover(node.right if right_first else node.left, f, m)
        return i if i != UNCOVERED else find_cover(node.left if right_first else node.right, f, m)
    for i in range(node.count):
        if no_worse(node.vectors + i * m, f, m):
            return node.slots[i] if no_worse(f, node.vectors + i * m, m) else <Index>DOMINATED
    return UNCOVERED


cdef Index remove_covered(Node** link, const double* f, Index m, Index* removed) noexcept nogil:
    """Removes the points that f dominates, lists their slots and returns how many."""
    cdef Node* node = link[0]
    cdef Index i = 0, j, count = 0
    if not no_worse(f, node.high, m):
        return 0
    if node.left != NULL:
        count = remove_covered(&node.left, f, m, removed)
        count += remove_covered(&node.right, f, m, removed + count)
        node.count -= count
        if node.left.count == 0 or node.right.count == 0:
            link[0] = node.left if node.left.count else node.right
            free_tree(node.right if node.left.count else node.left)
            free(node)
            return count
    else:
        while i < node.count:
            if no_worse(f, node.vectors + i * m, m):
                removed[count] = node.slots[i]
                count += 1
                node.count -= 1
                node.slots[i] = node.slots[node.count]
                for j in range(m):
                    node.vectors[i * m + j] = node.vectors[node.count * m + j]
            else:
                i += 1
    if count:
        fit_box(node, m)
    return count


cdef Index list_slots(const Node* node, Index* slots) noexcept nogil:
    if node.left == NULL:
        memcpy(slots, node.slots, node.count * sizeof(Index))
    else:
        list_slots(node.right, slots + list_slots(node.left, slots))
    return node.count


cdef Node* build_tree(Points store, Index* slots, Index count, Index axis, Key* room) except NULL:
    cdef Index m = store.objectives, half = count // 2, i
    cdef Node* node = new_node(m, count <= LEAF)
    if count <= LEAF:
        for i in range(count):
            add_to_leaf(node, store.row(slots[i]) + 1, slots[i], m)
        return node
    # With two objectives either axis gives the same order, so one sort serves all levels.
    node.axis = axis % m if m > 2 else 0
    sort_by(store.data + 1 + node.axis, store.width, slots, count, room)
    node.count, node.split = count, store.row(slots[half])[1 + node.axis]
    node.left = build_tree(store, slots, half, axis + 1, room)
    node.right = build_tree(store, slots + half, count - half, axis + 1, room)
    fit_box(node, m)
    return node


cdef int insert_slot(Node** link, Points store, Index slot) except -1:
    cdef Index m = store.objectives, axis = 0
    cdef const double* f = store.row(slot) + 1
    cdef Node** lopsided = NULL
    cdef Node* node = link[0]
    while node.left != NULL:
        node.count += 1
        widen(node, f, f, m)
        if lopsided == NULL:
            if 5 * max(node.left.count, node.right.count) > 4 * node.count + 5 * LEAF:
                lopsided, axis = link, node.axis
            else:
                axis = node.axis + 1
        link = &node.right if f[node.axis] >= node.split else &node.left
        node = link[0]
    add_to_leaf(node, f, slot, m)
    if lopsided != NULL or node.count > LEAF:
        rebuild(lopsided if lopsided != NULL else link, store, axis)
    return 0


cdef int rebuild(Node** link, Points store, Index axis) except -1:
    cdef Scratch scratch = Scratch()
    cdef Node* old = link[0]
    cdef Index* slots = scratch.indices(old.count)
    list_slots(old, slots)
    link[0] = build_tree(store, slots, old.count, axis, sort_room(scratch, old.count))
    free_tree(old)
    return 0

# A k-d tree of mutually non-dominated objective vectors. Each node knows its bounding box, so
# dominance queries skip most of it. A lopsided subtree is rebuilt, which keeps it shallow.

cdef enum:
    LEAF = 24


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


cdef Index list_leaves(const Node* node, Index* slots, double* vectors, Index m) noexcept nogil:
    """Copies out the slots, and the vectors unless that is NULL."""
    cdef Index count
    if node.left == NULL:
        memcpy(slots, node.slots, node.count * sizeof(Index))
        if vectors != NULL:
            memcpy(vectors, node.vectors, node.count * m * sizeof(double))
    else:
        count = list_leaves(node.left, slots, vectors, m)
        list_leaves(node.right, slots + count, vectors + count * m if vectors else NULL, m)
    return node.count


cdef Node* build_tree(
    const double* vectors, const Index* slots, Index m, Index* rows, Index count, Index axis, Key* room
) except NULL:
    cdef Index half = count // 2, i
    cdef Node* node = new_node(m, count <= LEAF)
    if count <= LEAF:
        for i in range(count):
            add_to_leaf(node, vectors + rows[i] * m, slots[rows[i]], m)
        return node
    node.axis = axis % m
    sort_by(vectors + node.axis, m, rows, count, room)
    node.count, node.split = count, vectors[rows[half] * m + node.axis]
    node.left = build_tree(vectors, slots, m, rows, half, axis + 1, room)
    node.right = build_tree(vectors, slots, m, rows + half, count - half, axis + 1, room)
    fit_box(node, m)
    return node


cdef int rebuild(Node** link, Index m, Index axis) except -1:
    cdef Scratch scratch = Scratch()
    cdef Node* old = link[0]
    cdef Index n = old.count
    cdef Index* slots = scratch.indices(n)
    cdef double* vectors = scratch.doubles(n * m)
    list_leaves(old, slots, vectors, m)
    link[0] = build_tree(vectors, slots, m, scratch.counting(n), n, axis, sort_room(scratch, n))
    free_tree(old)
    return 0


@cython.final
cdef class Tree(Members):
    cdef Node* root

    def __cinit__(self, Index objectives):
        self.root = new_node(objectives, True)

    def __dealloc__(self):
        free_tree(self.root)

    cdef Index cover(self, const double* f) noexcept:
        return find_cover(self.root, f, self.m)

    cdef Index remove_covered(self, const double* f, Index* removed) noexcept:
        cdef Index count = remove_covered(&self.root, f, self.m, removed)
        self.count -= count
        return count

    cdef int insert(self, const double* f, Index slot) except -1:
        cdef Index axis = 0
        cdef Node** link = &self.root
        cdef Node** lopsided = NULL
        cdef Node* node = self.root
        while node.left != NULL:
            node.count += 1
            widen(node, f, f, self.m)
            if lopsided == NULL:
                if 5 * max(node.left.count, node.right.count) > 4 * node.count + 5 * LEAF:
                    lopsided, axis = link, node.axis
                else:
                    axis = node.axis + 1
            link = &node.right if f[node.axis] >= node.split else &node.left
            node = link[0]
        add_to_leaf(node, f, slot, self.m)
        self.count += 1
        if lopsided != NULL or node.count > LEAF:
            rebuild(lopsided if lopsided != NULL else link, self.m, axis)
        return 0

    cdef void list_slots(self, Index* slots) noexcept:
        list_leaves(self.root, slots, NULL, self.m)

    cdef const double* box(self) noexcept:
        return self.root.low

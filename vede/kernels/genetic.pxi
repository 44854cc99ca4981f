# Simulated binary crossover and polynomial mutation, in their bounded forms (Deb and Agrawal).

cdef struct Crossing:
    # Room for one SBX crossover. It goes pass by pass, so that the powers are vectorised.
    Index* variables
    float* spreads  # two a variable: downwards and upwards


cdef Crossing new_crossing(Scratch scratch, Index d):
    return Crossing(scratch.indices(d + 1), <float*>scratch.doubles(d + 4))


cdef wide cross_binary(
    double* a, double* b, const double* low, const double* high, Index d, double eta,
    bitgen_t* bits, Crossing room,
) noexcept nogil:
    cdef Index count = 0, j, k
    cdef uint64_t word = 0
    cdef double small, large, gap
    cdef double[2] children
    cdef float u
    for j in range(d):
        word = bits.next_uint64(bits.state) if j % 64 == 0 else word >> 1
        room.variables[count] = j
        count += word & (a[j] != b[j])
    for k in range(count):
        j = room.variables[k]
        small, large = smaller(a[j], b[j]), larger(a[j], b[j])
        gap = 2 / larger(large - small, 1e-300)
        room.spreads[2 * k] = smaller(1 + (small - low[j]) * gap, 1e30)
        room.spreads[2 * k + 1] = smaller(1 + (high[j] - large) * gap, 1e30)
    # Each distribution is cut off where its child would leave the bounds.
    raise_all(room.spreads, 2 * count, -(eta + 1))
    for k in range(count):
        u = <int>(bits.next_uint64(bits.state) >> 40) * <float>(1.0 / 16777216)
        room.spreads[2 * k] = u * (2 - room.spreads[2 * k])
        room.spreads[2 * k + 1] = u * (2 - room.spreads[2 * k + 1])
    for k in range(2 * count):
        u = room.spreads[k]
        room.spreads[k] = u if u <= 1 else <float>1 / (2 - u)
    raise_all(room.spreads, 2 * count, 1 / (eta + 1))
    for k in range(count):
        word = bits.next_uint64(bits.state) if k % 64 == 0 else word >> 1
        j = room.variables[k]
        small, large = smaller(a[j], b[j]), larger(a[j], b[j])
        gap = 0.5 * (large - small)
        children[0] = clipped(small + gap * (1 - room.spreads[2 * k]), low[j], high[j])
        children[1] = clipped(large - gap * (1 - room.spreads[2 * k + 1]), low[j], high[j])
        a[j], b[j] = children[word & 1], children[~word & 1]


cdef inline double polynomial_step(
    double x, double low, double high, double eta, bitgen_t* bits
) noexcept nogil:
    cdef double span = high - low, u = uniform(bits)
    if span <= 0:
        return x
    cdef int up = u > 0.5  # as an index, since a branch on it would be mispredicted
    cdef double[2] rooms = [x - low, high - x]
    cdef double direction = 2 * up - 1, room = rooms[up]
    u = smaller(u, 1 - u)
    u = 2 * u + (1 - 2 * u) * power(1 - room / span, eta + 1)
    return clipped(x + direction * span * (1 - power(u, 1 / (eta + 1))), low, high)


cdef struct Mutation:
    double rate  # the probability for each variable
    double jump
    double eta


cdef Mutation new_mutation(double rate, double eta) noexcept nogil:
    return Mutation(rate, 1 / logarithm(1 - rate) if 1e-15 < rate < 1 else 0, eta)


cdef inline void mutate_polynomial(
    double* x, const double* low, const double* high, Index d, Mutation mutation, bitgen_t* bits
) noexcept nogil:
    """Jumps from one variable that is mutated to the next."""
    cdef double place = -1
    cdef Index j
    while mutation.rate > 1e-15:
        place += 1 + smaller(logarithm(1 - uniform(bits)) * mutation.jump, d)
        j = <Index>place
        if j >= d:
            return
        x[j], place = polynomial_step(x[j], low[j], high[j], mutation.eta, bits), j


cdef inline bint same_values(const double* a, const double* b, Index count) noexcept nogil:
    cdef Index j
    for j in range(count):
        if a[j] != b[j]:
            return False
    return True


def sbx_children(
    Points ordered not None, Index count, double crossover, double crossover_eta,
    double mutation, double mutation_eta, bounds, rng,
):
    """Children of tournament winners among points ordered best first. O(count d).

    A child that is a copy of a parent would waste an evaluation, so it is drawn again.
    """
    if ordered.count < 2 or count < 0:
        raise ValueError("a tournament needs two points")
    cdef Index d = ordered.variables, made = 0, redraws = 10 * count, k
    cdef cnp.ndarray box = as_pair(bounds, d), children = new_matrix(count, d)
    cdef const double* low = doubles(box)
    cdef bitgen_t* bits = bits_of(rng)
    cdef Scratch scratch = Scratch()
    cdef double* pair = scratch.doubles(2 * d)
    cdef Crossing room = new_crossing(scratch, d)
    cdef Mutation mutating = new_mutation(mutation, mutation_eta)
    cdef double* child
    cdef const double* mother
    cdef const double* father
    while made < count:
        mother = ordered.x(tournament(bits, ordered.count))
        father = ordered.x(tournament(bits, ordered.count))
        memcpy(pair, mother, d * sizeof(double))
        memcpy(pair + d, father, d * sizeof(double))
        if uniform(bits) < crossover:
            cross_binary(pair, pair + d, low, low + d, d, crossover_eta, bits, room)
        for k in range(min(2, count - made)):
            child = pair + k * d
            mutate_polynomial(child, low, low + d, d, mutating, bits)
            if redraws > 0 and (same_values(child, mother, d) or same_values(child, father, d)):
                redraws -= 1
            else:
                memcpy(doubles(children) + made * d, child, d * sizeof(double))
                made += 1
    return children

# Simulated binary crossover and polynomial mutation, in their bounded forms (Deb and Agrawal).

cdef inline double spread_factor(double u, double room, double gap, double eta) noexcept nogil:
    """SBX's spread, from a distribution cut off where the child would leave the bounds."""
    cdef double beta = 1 + 2 * room / gap, alpha = 2
    # Beyond this the cut-off tail weighs less than e^-20.
    if (beta - 1) * (eta + 1) < 10 * (beta + 1):
        alpha -= power(beta, -(eta + 1))
    u *= alpha
    return power(u if u <= 1 else 1 / (2 - u), 1 / (eta + 1))


cdef inline void cross_binary(
    double* a, double* b, const double* low, const double* high, Index d, double eta,
    bitgen_t* bits,
) noexcept nogil:
    cdef Index j
    cdef uint64_t word = 0
    cdef double small, large, gap, u, down, up
    for j in range(d):
        word = bits.next_uint64(bits.state) if j % 32 == 0 else word >> 2
        if word & 1 and a[j] != b[j]:
            small, large = smaller(a[j], b[j]), larger(a[j], b[j])
            gap, u = large - small, uniform(bits)
            down = small + 0.5 * gap * (1 - spread_factor(u, small - low[j], gap, eta))
            up = large - 0.5 * gap * (1 - spread_factor(u, high[j] - large, gap, eta))
            down, up = clipped(down, low[j], high[j]), clipped(up, low[j], high[j])
            a[j], b[j] = (up, down) if word & 2 else (down, up)


cdef inline double polynomial_step(
    double x, double low, double high, double eta, bitgen_t* bits
) noexcept nogil:
    cdef double span = high - low, u = uniform(bits), direction = -1, room = x - low
    if span <= 0:
        return x
    if u > 0.5:
        u, direction, room = 1 - u, 1, high - x
    u = 2 * u + (1 - 2 * u) * power(1 - room / span, eta + 1)
    return clipped(x + direction * span * (1 - power(u, 1 / (eta + 1))), low, high)


cdef inline void mutate_polynomial(
    double* x, const double* low, const double* high, Index d, double rate, double eta,
    bitgen_t* bits,
) noexcept nogil:
    """Mutates each variable with probability `rate`, by jumping to the next one that is."""
    if rate <= 0:
        return
    cdef double jump = 1 / logarithm(1 - rate) if 1e-15 < rate < 1 else 0, place = -1
    cdef Index j
    while rate > 1e-15:
        place += 1 + smaller(logarithm(1 - uniform(bits)) * jump, d)
        j = <Index>place
        if j >= d:
            return
        x[j], place = polynomial_step(x[j], low[j], high[j], eta, bits), j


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
    cdef double* child
    cdef const double* mother
    cdef const double* father
    while made < count:
        mother = ordered.x(tournament(bits, ordered.count))
        father = ordered.x(tournament(bits, ordered.count))
        memcpy(pair, mother, d * sizeof(double))
        memcpy(pair + d, father, d * sizeof(double))
        if uniform(bits) < crossover:
            cross_binary(pair, pair + d, low, low + d, d, crossover_eta, bits)
        for k in range(min(2, count - made)):
            child = pair + k * d
            mutate_polynomial(child, low, low + d, d, mutation, mutation_eta, bits)
            if redraws > 0 and (same_values(child, mother, d) or same_values(child, father, d)):
                redraws -= 1
            else:
                memcpy(doubles(children) + made * d, child, d * sizeof(double))
                made += 1
    return children

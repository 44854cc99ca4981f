# vede-adaptive's operators. docs/adaptive.md describes them.

cdef enum Operator:
    SPARSE_DE, NEIGHBOUR_DE, GUIDED_DE, SBX, JUMP

OPERATORS = ("sparse DE", "neighbour DE", "guided DE", "SBX", "jump")

cdef enum:
    MOST_NEIGHBOURS = 2
    MOST_MEMBERS = 65536  # since a candidate takes 16 random bits


cdef wide bring_inside(
    double* u, const double* x, const double* low, const double* high, Index d, double back
) noexcept nogil:
    """What lies outside goes to its bound, and from there a share of the way `back` to x."""
    cdef double value, inside, halfway
    cdef Index j
    for j in range(d):
        value = u[j]
        inside = clipped(value, low[j], high[j])
        halfway = inside + back * (x[j] - inside)
        u[j] = value if inside == value else halfway


@cython.final
cdef class Breeder:
    """Varies a target. Its peers are the group that it was drawn from; donors may be any of the
    first `donors` members."""

    cdef const double** members  # the genes of each
    cdef bitgen_t* bits
    cdef const double* low
    cdef const double* high
    cdef const double* x
    cdef double* Z
    cdef double* spare
    cdef uint32_t* coins
    cdef Crossing room
    cdef Mutation mutation
    cdef Index d, m, target, first_peer, peers, donors
    cdef Index[MOST_NEIGHBOURS] near

    cdef inline const double* peer(self) noexcept:
        return self.members[self.first_peer + below(self.bits, self.peers)]

    cdef inline double between(self, double low, double high) noexcept:
        return low + (high - low) * uniform(self.bits)

    cdef void find_near(self, Index count, Index candidates, Index first, Index span) noexcept:
        """The nearest in objective space of a few random members: O(1) at any size."""
        cdef double[MOST_NEIGHBOURS] distances
        cdef const double* own = self.Z + self.target * self.m
        cdef Index m = self.m, i, j, k, row
        cdef double distance, gap
        cdef uint64_t word = 0
        cdef bint nearer
        for k in range(count):
            distances[k], self.near[k] = INFINITY, self.target
        for i in range(candidates):
            word = self.bits.next_uint64(self.bits.state) if i % 4 == 0 else word >> 16
            row, distance = first + ((word & 0xFFFF) * span >> 16), 0
            for j in range(m):
                gap = self.Z[row * m + j] - own[j]
                distance += gap * gap
            # The target, and a row that is listed already, count only for want of others.
            nearer = distance == 0
            for k in range(count):
                nearer |= self.near[k] == row
            distance += 1e300 * nearer
            for k in range(count):  # sinks into place without a branch
                j = (row ^ self.near[k]) & -<Index>(distance < distances[k])
                self.near[k] ^= j
                row ^= j
                distances[k], distance = smaller(distance, distances[k]), larger(distance, distances[k])

    cdef void cross(self, double* u, double rate) noexcept:
        cdef Index j
        cdef int limit = min(odds(rate), 0x7FFFFFFFu)
        cdef double own, other
        fill_coins(self.bits, self.coins, self.d)
        self.coins[below(self.bits, self.d)] = 0
        for j in range(self.d):
            own, other = u[j], self.x[j]
            u[j] = own if <int>self.coins[j] <= limit else other

    cdef void sparse_de(self, double* u) noexcept:
        draw_others(self.bits, self.donors, -1, self.near, 2)
        cdef const double* r[3]
        r[0], r[1], r[2] = self.peer(), self.members[self.near[0]], self.members[self.near[1]]
        # A whole difference hops from one local optimum of a regular landscape to another.
        mutate(u, self.d, RAND_1, 0.5 if below(self.bits, 3) == 0 else 1, NULL, NULL, r)
        self.cross(u, self.between(0, 0.3))

    cdef void neighbour_de(self, double* u) noexcept:
        cdef const double* r[2]
        cdef Index side = below(self.bits, 2)
        self.find_near(2, 12, 0, self.donors)
        r[side], r[1 - side] = self.members[self.near[0]], self.members[self.near[1]]
        mutate(u, self.d, BEST_1, self.between(0.3, 1), NULL, self.x, r)

    cdef void guided_de(self, double* u) noexcept:
        cdef const double* r[2]
        self.find_near(1, 3, self.first_peer, self.peers)
        r[0], r[1] = self.peer(), self.members[below(self.bits, self.donors)]
        cdef const double* guide = self.members[self.near[0]]
        mutate(u, self.d, CURRENT_TO_BEST_1, self.between(0.25, 0.85), self.x, guide, r)
        self.cross(u, 0.8)

    cdef void sbx(self, double* u) noexcept:
        self.find_near(1, 8, self.first_peer, self.peers)
        memcpy(u, self.x, self.d * sizeof(double))
        memcpy(self.spare, self.members[self.near[0]], self.d * sizeof(double))
        cross_binary(u, self.spare, self.low, self.high, self.d, 15, self.bits, self.room)
        mutate_polynomial(u, self.low, self.high, self.d, self.mutation, self.bits)

    cdef void jump(self, double* u) noexcept:
        cdef Index j = below(self.bits, self.d)
        cdef double size = (self.high[j] - self.low[j]) * 0.5 * exponential(self.between(-2.3, 0))
        memcpy(u, self.x, self.d * sizeof(double))
        if uniform(self.bits) < 0.4:
            u[j] = self.between(self.low[j], self.high[j])
        else:
            u[j] += size * normal(self.bits)

    cdef void breed(self, Index operator, double* u) noexcept:
        self.x = self.members[self.target]
        if operator == SPARSE_DE:
            self.sparse_de(u)
        elif operator == NEIGHBOUR_DE:
            self.neighbour_de(u)
        elif operator == GUIDED_DE:
            self.guided_de(u)
        elif operator == SBX:
            self.sbx(u)
        else:
            self.jump(u)
        self.repair(u)

    cdef void repair(self, double* u) noexcept:
        """Half the trials stop at a bound and half go halfway to it, so neither is a bet."""
        cdef Index j, attempt
        bring_inside(u, self.x, self.low, self.high, self.d, 0.5 * below(self.bits, 2))
        for attempt in range(4):  # a copy of the target would waste an evaluation
            if not same_values(u, self.x, self.d):
                break
            j = below(self.bits, self.d)
            u[j] = polynomial_step(u[j], self.low[j], self.high[j], 20, self.bits)


def adaptive_trials(
    Points pool not None, Index elite, Points outposts not None, Index count, shares,
    double from_outposts, scale, bounds, rng,
):
    """Trials, and the operator that made each. O(count d).

    Targets are outposts, or the pool's first `elite` members. `shares` holds each operator's
    probability.
    """
    cdef Breeder breeder = Breeder()
    cdef Scratch scratch = Scratch()
    cdef Index d = pool.variables, m = pool.objectives, total = pool.count + outposts.count
    cdef Index i, j, operator
    pool.require_like(outposts)
    if not (0 < elite <= pool.count > 1 and total <= MOST_MEMBERS and d):
        raise ValueError(f"no trials from {elite} of {pool.count} members")
    cdef cnp.ndarray box = as_pair(bounds, d), unit = as_pair(scale, m)
    cdef cnp.ndarray share = as_doubles(shares, 1, JUMP + 1)
    cdef cnp.ndarray trials = new_matrix(count, d), operators = new_vector(count, cnp.NPY_INTP)
    cdef bitgen_t* bits = bits_of(rng)
    cdef double* Z = scratch.doubles(total * m)
    cdef double luck
    cdef const double* row
    breeder.members = <const double**>scratch.indices(total)
    for i in range(total):
        row = row_of_either(pool, outposts, i)
        breeder.members[i] = row + pool.first_variable
        for j in range(m):
            Z[i * m + j] = rescaled(row, doubles(unit), j, m)
    breeder.bits, breeder.d, breeder.m, breeder.Z = bits, d, m, Z
    breeder.low, breeder.high = doubles(box), doubles(box) + d
    breeder.spare, breeder.coins = scratch.doubles(d), <uint32_t*>scratch.doubles(d)
    breeder.room, breeder.mutation = new_crossing(scratch, d), new_mutation(0.6 / d, 20)
    for i in range(count):
        luck, operator = uniform(bits), 0
        for j in range(JUMP):
            luck -= doubles(share)[j]
            operator += luck >= 0
        if outposts.count and uniform(bits) < from_outposts:
            breeder.first_peer, breeder.peers, breeder.donors = pool.count, outposts.count, total
        else:
            breeder.first_peer, breeder.peers, breeder.donors = 0, elite, pool.count
        breeder.target = breeder.first_peer + below(bits, breeder.peers)
        breeder.breed(operator, doubles(trials) + i * d)
        indices(operators)[i] = operator
    return trials, operators

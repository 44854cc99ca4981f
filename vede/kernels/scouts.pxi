# vede-adaptive's scouts: searches by CMA-ES, each for the least of a weighted sum of the objectives.
# A scout is one row of a matrix, so that it is checkpointed like any array:
# [Progress | weights | origin | Gaussian | samples, each as violation, sum and place in the unit cube].

cdef struct Progress:
    double active
    double asked  # of this brood
    double told
    double updates
    double spread  # of the sums in a brood, smoothed
    double gain    # by how much it has lowered the pool's least sum


cdef struct Scout:
    Progress* progress
    double* weights
    double* origin
    Gaussian gaussian
    double* samples


cdef inline Index scout_size(Index m, Index d) noexcept:
    return sizeof(Progress) // sizeof(double) + 2 * m + gaussian_size(d) + BROOD * (2 + d)


cdef inline double weighted_sum(const Scout* scout, const double* row, Index m) noexcept:
    cdef double total = 0
    cdef Index j
    for j in range(m):
        total += scout.weights[j] * clipped(row[1 + j] - scout.origin[j], -1e150, 1e150)
    return total


cdef inline bint goes_before(const double* a, const double* b) noexcept:
    return a[0] < b[0] or (a[0] == b[0] and a[1] < b[1])


@cython.final
cdef class Scouts:
    """Works in place on `rows`, a matrix from `no_scouts`."""

    cdef cnp.ndarray rows, box
    cdef Points pool
    cdef Index m, d

    def __cinit__(self, rows, Points pool not None, bounds):
        self.pool, self.m, self.d = pool, pool.objectives, pool.variables
        self.rows = as_doubles(rows, 2, scout_size(self.m, self.d))
        self.box = as_pair(bounds, self.d)
        if self.rows is not rows or not (self.d and pool.count):
            raise ValueError("scouts need a pool, and the matrix that no_scouts made")

    cdef Scout scout(self, Index k) noexcept:
        cdef Progress* progress = <Progress*>(doubles(self.rows) + k * scout_size(self.m, self.d))
        cdef double* weights = <double*>(progress + 1)
        cdef double* rest = weights + 2 * self.m
        return Scout(
            progress, weights, weights + self.m, gaussian_at(rest, self.d), rest + gaussian_size(self.d)
        )

    cdef void to_unit_cube(self, const double* x, double* u) noexcept:
        cdef const double* low = doubles(self.box)
        cdef Index j
        for j in range(self.d):
            u[j] = (x[j] - low[j]) / (low[self.d + j] - low[j]) if low[self.d + j] > low[j] else 0.5

    cdef Index best_member(self, const Scout* scout, double* standard) noexcept:
        """Leaves its violation and sum in `standard`."""
        cdef double[2] own
        cdef Index i, best = 0
        standard[0] = standard[1] = INFINITY
        for i in range(self.pool.count):
            own[0], own[1] = self.pool.row(i)[0], weighted_sum(scout, self.pool.row(i), self.m)
            if goes_before(own, standard):
                best, standard[0], standard[1] = i, own[0], own[1]
        return best

    def idle(self):
        return [k for k in range(length(self.rows)) if not self.scout(k).progress.active]

    def launch(self, Index k, weights, scale, start, double sigma):
        """From a place in the unit cube; or, given None, from the pool's best for these weights."""
        cdef cnp.ndarray unit = as_pair(scale, self.m), shares = as_doubles(weights, 1, self.m)
        cdef cnp.ndarray place
        cdef double[2] standard
        cdef Index j
        if not 0 <= k < length(self.rows):
            raise IndexError(k)
        cdef Scout scout = self.scout(k)
        scout.progress[0] = Progress(1, 0, 0, 0, 0, 0)
        for j in range(self.m):
            scout.origin[j] = doubles(unit)[j]
            scout.weights[j] = smaller(doubles(shares)[j] / doubles(unit)[self.m + j], 1e150)
        start_gaussian(scout.gaussian, sigma)
        if start is None:
            self.to_unit_cube(self.pool.x(self.best_member(&scout, standard)), scout.gaussian.mean)
        else:
            place = as_doubles(start, 1, self.d)
            memcpy(scout.gaussian.mean, doubles(place), self.d * sizeof(double))

    def take_over(self, trials, operators, double chance, rng):
        """Puts a scout's sample in the place of some trials, marked `len(OPERATORS)` plus its row.

        Sparse DE and jumps keep theirs, as they do what a scout cannot: change few variables.
        """
        cdef cnp.ndarray X = as_doubles(trials, 2, self.d)
        if X is not trials or not one_index_each(operators, length(X)):
            raise ValueError("expected what adaptive_trials returns")
        cdef bitgen_t* bits = bits_of(rng)
        cdef const double* low = doubles(self.box)
        cdef Index* makers = indices(operators)
        cdef Index i, j, k = -1
        cdef Scout scout
        cdef double* x
        for i in range(length(X)):
            while k < 0 or not scout.progress.active or scout.progress.asked >= BROOD:
                k += 1
                if k == length(self.rows):
                    return
                scout = self.scout(k)
            if makers[i] == SPARSE_DE or makers[i] == JUMP or uniform(bits) >= chance:
                continue
            x, makers[i] = doubles(X) + i * self.d, JUMP + 1 + k
            scout.progress.asked += 1
            sample_gaussian(scout.gaussian, x, bits)
            for j in range(self.d):
                x[j] = low[j] + clipped(x[j], 0, 1) * (low[self.d + j] - low[j])

    def hear(self, Points points not None, operators):
        """Takes in the scouts' points, before the pool does. Returns the gain of each that ended."""
        self.pool.require_like(points)
        if not one_index_each(operators, points.count):
            raise ValueError("expected an operator for each point")
        cdef double[2] standard
        cdef double* sample
        cdef Index i, k
        cdef Scout scout
        ended = []
        for k in range(length(self.rows)):
            scout, standard[0] = self.scout(k), -1
            for i in range(points.count):
                if indices(operators)[i] != JUMP + 1 + k or not 0 <= scout.progress.told < BROOD:
                    continue
                if standard[0] < 0:
                    self.best_member(&scout, standard)
                sample = scout.samples + <Index>scout.progress.told * (2 + self.d)
                sample[0], sample[1] = points.row(i)[0], weighted_sum(&scout, points.row(i), self.m)
                self.to_unit_cube(points.x(i), sample + 2)
                if goes_before(sample, standard):
                    scout.progress.gain += standard[1] - sample[1] if sample[0] == standard[0] else 1
                    standard[0], standard[1] = sample[0], sample[1]
                scout.progress.told += 1
                if scout.progress.told == BROOD and not self.goes_on(&scout, standard):
                    scout.progress.active = 0
                    ended.append(scout.progress.gain)
        return ended

    cdef bint goes_on(self, Scout* scout, const double* standard) except -1:
        """Learns from a whole brood, unless the scout has converged or cannot catch up."""
        cdef double* ranked[BROOD]
        cdef double* sample
        cdef Progress* progress = scout.progress
        cdef Index i, j
        for i in range(BROOD):
            sample, j = scout.samples + i * (2 + self.d), i
            while j and goes_before(sample, ranked[j - 1]):
                ranked[j] = ranked[j - 1]
                j -= 1
            ranked[j] = sample
        cdef const double* median = ranked[PARENTS]
        cdef double spread = fabs(median[1] - ranked[0][1]), lag = ranked[0][1] - standard[1]
        progress.spread = 0.7 * progress.spread + 0.3 * spread if progress.updates else spread
        progress.asked = progress.told = 0
        progress.updates += 1
        if not progress.spread >= 0.001:  # of the elite's span, so there is little left to gain
            return False
        if progress.updates > 8 and (lag > 20 * progress.spread or (median[0] > 0 == standard[0])):
            return False
        for i in range(PARENTS):
            ranked[i] += 2
        cdef Scratch scratch = Scratch()
        return update_gaussian(scout.gaussian, ranked, scratch.doubles(3 * self.d))


def no_scouts(Index count, Points like not None):
    """Room for this many scouts, all idle."""
    return np.zeros((count, scout_size(like.objectives, like.variables)))


def advance(Points before not None, Points after not None, directions, scale):
    """How far a front has moved, in spans of `scale`: the mean over rays from a point beyond it."""
    before.require_like(after)
    cdef Index m = before.objectives, i, j, k
    cdef cnp.ndarray rays = as_doubles(directions, 2, m), box = as_pair(scale, m)
    cdef Points points
    cdef double total = 0, reach, farthest, depth
    for points, sign in ((before, -1), (after, 1)):
        for k in range(length(rays)):
            farthest = 0
            for i in range(points.count):
                reach = INFINITY if points.row(i)[0] == 0 else 0
                for j in range(m):
                    depth = 1.2 - rescaled(points.row(i), doubles(box), j, m)
                    reach = smaller(reach, depth / larger(doubles(rays)[k * m + j], 1e-9))
                farthest = larger(farthest, reach)
            total += sign * farthest / length(rays)
    return total

# CMA-ES in the unit cube, after Hansen, "The CMA Evolution Strategy: A Tutorial". It keeps a
# Cholesky factor rather than eigenvectors, which needs no library and so rounds alike everywhere.

cdef enum:
    BROOD = 12  # the samples of one update
    PARENTS = 6


cdef struct Gaussian:
    # A view of `gaussian_size(d)` doubles. The matrices are d x d, and filled up to the diagonal.
    Index d
    double* sigma
    double* mean
    double* sigma_path
    double* shape_path
    double* covariance
    double* factor


cdef inline Index gaussian_size(Index d) noexcept nogil:
    return 1 + 3 * d + 2 * d * d


cdef inline Gaussian gaussian_at(double* at, Index d) noexcept nogil:
    cdef double* matrices = at + 1 + 3 * d
    return Gaussian(d, at, at + 1, at + 1 + d, at + 1 + 2 * d, matrices, matrices + d * d)


cdef void start_gaussian(Gaussian g, double sigma) noexcept nogil:
    """Round, and at the origin."""
    cdef Index j
    memset(g.sigma, 0, gaussian_size(g.d) * sizeof(double))
    g.sigma[0] = sigma
    for j in range(g.d):
        g.covariance[j * g.d + j] = g.factor[j * g.d + j] = 1


cdef inline double dot(const double* a, const double* b, Index count) noexcept nogil:
    cdef double total = 0
    cdef Index j
    for j in range(count):
        total += a[j] * b[j]
    return total


cdef void sample_gaussian(Gaussian g, double* u, bitgen_t* bits) noexcept nogil:
    cdef Index j
    for j in range(g.d):
        u[j] = normal(bits)
    for j in range(g.d - 1, -1, -1):
        u[j] = g.mean[j] + g.sigma[0] * dot(g.factor + j * g.d, u, j + 1)


cdef bint factorise(Gaussian g) noexcept nogil:
    cdef Index d = g.d, i, j
    cdef double rest
    for i in range(d):
        for j in range(i + 1):
            rest = g.covariance[i * d + j] - dot(g.factor + i * d, g.factor + j * d, j)
            if j == i and not rest > 1e-14 * g.covariance[i * d + i]:
                return False
            g.factor[i * d + j] = sqrt(rest) if j == i else rest / g.factor[j * d + j]
    return True


cdef bint update_gaussian(Gaussian g, double** parents, double* room) noexcept nogil:
    """Moves toward the best samples, given in order, which it overwrites. `room` has 3 d places.
    Returns False if the distribution has collapsed. O(d³)."""
    cdef Index d = g.d, i, j, k
    cdef double[PARENTS] weights
    cdef double total = 0, squares = 0, shrink, weighted
    cdef double* step = room
    cdef double* round_step = room + d
    cdef double* z = room + 2 * d
    cdef double* y
    for k in range(PARENTS):
        weights[k] = logarithm((PARENTS + 0.5) / (k + 1))
        total += weights[k]
    memset(room, 0, 2 * d * sizeof(double))
    for k in range(PARENTS):
        weights[k] /= total
        squares += weights[k] * weights[k]
        y = parents[k]
        for j in range(d):
            y[j] = (y[j] - g.mean[j]) / g.sigma[0]
            z[j] = (y[j] - dot(g.factor + j * d, z, j)) / g.factor[j * d + j]
        # A sample may have been moved since it was drawn: onto a bound, or off a repeat.
        shrink = smaller(1, (sqrt(d) + 2.0 * d / (d + 2)) / sqrt(dot(z, z, d) + 1e-300))
        for j in range(d):
            y[j] *= shrink
            step[j] += weights[k] * y[j]
            round_step[j] += weights[k] * shrink * z[j]
    cdef double mass = 1 / squares
    cdef double c_sigma = (mass + 2) / (d + mass + 5)
    cdef double c_path = (4 + mass / d) / (d + 4 + 2 * mass / d)
    cdef double c_one = 2 / ((d + 1.3) * (d + 1.3) + mass)
    # Twice the tutorial's rate, as a search here has only some hundred updates to learn in.
    cdef double c_mu = smaller(0.5, 4 * (mass - 2 + 1 / mass) / ((d + 2) * (d + 2) + mass))
    cdef double usual = sqrt(d) * (1 - 1.0 / (4 * d) + 1.0 / (21 * d * d))
    for j in range(d):
        g.mean[j] += g.sigma[0] * step[j]
        g.sigma_path[j] *= 1 - c_sigma
        g.sigma_path[j] += sqrt(c_sigma * (2 - c_sigma) * mass) * round_step[j]
    cdef double travelled = sqrt(dot(g.sigma_path, g.sigma_path, d)) / usual
    cdef bint settled = travelled < 1.4 + 2.0 / (d + 1)
    for j in range(d):
        g.shape_path[j] *= 1 - c_path
        g.shape_path[j] += settled * sqrt(c_path * (2 - c_path) * mass) * step[j]
    for i in range(d):
        for j in range(i + 1):
            weighted = 0
            for k in range(PARENTS):
                weighted += weights[k] * parents[k][i] * parents[k][j]
            g.covariance[i * d + j] *= 1 - c_one - c_mu
            g.covariance[i * d + j] += c_one * g.shape_path[i] * g.shape_path[j] + c_mu * weighted
    g.sigma[0] *= exponential(smaller(1, c_sigma / (1 + c_sigma) * (travelled - 1)))
    return 1e-12 < g.sigma[0] < 1e6 and factorise(g)

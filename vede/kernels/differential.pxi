# Differential evolution's mutation and binomial crossover.

cdef enum Scheme:
    RAND_1, BEST_1, CURRENT_TO_BEST_1, BEST_2, RAND_2

# Name: (scheme, members drawn besides the target). In order, the VEDE paper's Eqs. 3 to 7.
DE_SCHEMES = {
    "rand/1": (RAND_1, 3),
    "best/1": (BEST_1, 2),
    "current-to-best/1": (CURRENT_TO_BEST_1, 2),
    "best/2": (BEST_2, 4),
    "rand/2": (RAND_2, 5),
}


cdef wide mutate(
    double* mutant, Index d, Scheme scheme, double F,
    const double* target, const double* best, const double** r,
) noexcept nogil:
    cdef Index j
    if scheme == RAND_1:
        for j in range(d):
            mutant[j] = r[0][j] + F * (r[1][j] - r[2][j])
    elif scheme == BEST_1:
        for j in range(d):
            mutant[j] = best[j] + F * (r[0][j] - r[1][j])
    elif scheme == CURRENT_TO_BEST_1:
        for j in range(d):
            mutant[j] = target[j] + F * (best[j] - target[j]) + F * (r[0][j] - r[1][j])
    elif scheme == BEST_2:
        for j in range(d):
            mutant[j] = best[j] + F * (r[0][j] - r[1][j]) + F * (r[2][j] - r[3][j])
    else:
        for j in range(d):
            mutant[j] = r[0][j] + F * (r[1][j] - r[2][j]) + F * (r[3][j] - r[4][j])


cdef wide cross_and_clip(
    double* trial, const double* target, const uint32_t* coins, int keep_up_to,
    const double* low, const double* high, Index d,
) noexcept nogil:
    cdef Index j
    cdef double own, other
    for j in range(d):
        own, other = clipped(trial[j], low[j], high[j]), target[j]
        trial[j] = own if <int>coins[j] <= keep_up_to else other


def de_trials(
    Points population not None, Index first, Index count, str scheme, double F, double CR,
    bounds, rng, Points best=None, gaussian=None, double delta=0,
):
    """Trials for `count` members from `first` on, clipped to `bounds` (2 x d). O(count d).

    With `gaussian` (means and deviations, 2 x d), a variable whose draw falls from CR up to
    `delta` is sampled from it, as in GDE-EDA.
    """
    cdef Index d = population.variables, drawn, i, j
    cdef Scheme kind
    kind, drawn = DE_SCHEMES[scheme]
    require_slots(population, first, count)
    if population.count <= drawn or d == 0:
        raise ValueError(f"{scheme} needs {drawn + 1} members, not {population.count}")
    cdef const double* guide = NULL
    if kind != RAND_1 and kind != RAND_2:
        if best is None or best.count == 0 or best.variables != d:
            raise ValueError(f"{scheme} needs a best point")
        guide = best.x(0)
    cdef cnp.ndarray box = as_pair(bounds, d), trials = new_matrix(count, d)
    cdef cnp.ndarray model = None if gaussian is None else as_pair(gaussian, d)
    cdef const double* low = doubles(box)
    cdef Scratch scratch = Scratch()
    cdef uint32_t* coins = <uint32_t*>scratch.doubles(d)
    cdef uint32_t crossing = max(odds(CR), 1u), sampling = max(crossing, odds(delta))
    cdef bitgen_t* bits = bits_of(rng)
    cdef Index[5] others
    cdef const double* donors[5]
    cdef double* trial
    for i in range(count):
        trial = doubles(trials) + i * d
        draw_others(bits, population.count, first + i, others, drawn)
        for j in range(drawn):
            donors[j] = population.x(others[j])
        mutate(trial, d, kind, F, population.x(first + i), guide, donors)
        fill_coins(bits, coins, d)
        coins[below(bits, d)] = 0
        if model is not None:
            for j in range(d):
                if coins[j] - crossing < sampling - crossing:
                    trial[j] = doubles(model)[j] + doubles(model)[d + j] * normal(bits)
                    coins[j] = 0
        cross_and_clip(trial, population.x(first + i), coins, crossing - 1, low, low + d, d)
    return trials


cdef cnp.ndarray as_pair(values, Index d):
    cdef cnp.ndarray pair = as_doubles(values, 2, d)
    if length(pair) != 2:
        raise ValueError(f"expected 2 rows, got {length(pair)}")
    return pair


def tournament_gaussian(Points ordered not None, Index count, rng):
    """Means and deviations (2 x d) of `count` winners of binary tournaments among points that
    are ordered best first. O(count d)."""
    if ordered.count < 2 or count < 1:
        raise ValueError("a tournament needs two points")
    cdef Index d = ordered.variables, i, j
    cdef cnp.ndarray model = new_matrix(2, d)
    cdef double* mean = doubles(model)
    cdef double* deviation = mean + d
    cdef Scratch scratch = Scratch()
    cdef Index* winners = scratch.indices(count)
    cdef bitgen_t* bits = bits_of(rng)
    cdef const double* x
    memset(mean, 0, 2 * d * sizeof(double))
    for i in range(count):
        winners[i] = tournament(bits, ordered.count)
        x = ordered.x(winners[i])
        for j in range(d):
            mean[j] += x[j]
    for j in range(d):
        mean[j] /= count
    for i in range(count):
        x = ordered.x(winners[i])
        for j in range(d):
            deviation[j] += (x[j] - mean[j]) * (x[j] - mean[j])
    for j in range(d):
        deviation[j] = sqrt(deviation[j] / count)
    return model


cdef inline Index tournament(bitgen_t* bits, Index size) noexcept nogil:
    cdef Index[2] pair
    draw_others(bits, size, -1, pair, 2)
    return min(pair[0], pair[1])

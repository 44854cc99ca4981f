# Contests between trials and members of a population, which is changed in place.

cdef int require_slots(Points population, Index first, Index count) except -1:
    if first < 0 or count < 0 or first + count > population.count:
        raise ValueError(f"no members {first} to {first + count} among {population.count}")
    return 0


cdef int prepare_contest(Points population, Points trials, Index first) except -1:
    population.require_like(trials)
    if population is trials:
        raise ValueError("a population cannot compete with itself")
    return require_slots(population, first, trials.count)


def select_vede(Points population not None, Points trials not None, Index first):
    """Trial i replaces member first + i if it dominates it. O(trials)."""
    prepare_contest(population, trials, first)
    cdef Index i
    for i in range(trials.count):
        if dominates(trials.row(i), population.row(first + i), trials.objectives):
            population.set_row(first + i, trials.row(i))


def select_gde3(
    Points population not None, Points trials not None, Index first,
    Index inequalities, tolerance,
):
    """GDE3's contest of trial i with member first + i; where both stay, it grows. O(trials)."""
    prepare_contest(population, trials, first)
    population.reserve(trials.count)
    cdef Index m = trials.objectives, i, j
    cdef double* trial
    cdef double* parent
    cdef bint wins
    cdef Tolerance allowed = as_tolerance(tolerance, inequalities, trials.constraints)
    for i in range(trials.count):
        trial, parent = trials.row(i), population.row(first + i)
        if trial[0] > 0 and parent[0] > 0:
            wins = True
            for j in range(trials.constraints):
                wins &= violation(trial[1 + m + j], j, &allowed) <= violation(
                    parent[1 + m + j], j, &allowed
                )
        elif trial[0] > 0 or parent[0] > 0:
            wins = trial[0] == 0
        else:
            wins = no_worse(trial + 1, parent + 1, m)
            if not wins and not no_worse(parent + 1, trial + 1, m):
                population.append(trial)
        if wins:
            population.set_row(first + i, trial)


cdef Index nearest_row(Points points, const double* row, Index column, Index columns) noexcept:
    cdef Index i, j, nearest = 0
    cdef double distance, least = INFINITY
    cdef const double* other
    for i in range(points.count):
        other, distance = points.row(i), 0
        for j in range(column, column + columns):
            distance += (other[j] - row[j]) * (other[j] - row[j])
        if distance < least:
            nearest, least = i, distance
    return nearest


def select_demo(Points population not None, Points trials not None, Index first, str rival):
    """DEMO's contest with the "parent", O(1) a trial, or with the member that is closest in
    "decision" or "objective" space, O(n) a trial. Where neither dominates, the trial joins."""
    prepare_contest(population, trials, first)
    population.reserve(trials.count)
    cdef Index m = trials.objectives, i, member
    cdef double* trial
    for i in range(trials.count):
        trial, member = trials.row(i), first + i
        if rival == "decision":
            member = nearest_row(population, trial, trials.first_variable, trials.variables)
        elif rival == "objective":
            member = nearest_row(population, trial, 1, m)
        if dominates(trial, population.row(member), m):
            population.set_row(member, trial)
        elif not dominates(population.row(member), trial, m):
            population.append(trial)


def best_on(Points points not None, Index objective, Index count):
    """The `count` best points on one objective, the least violating first. O(n log n)."""
    if not 0 <= objective < points.objectives:
        raise ValueError(f"no objective {objective} among {points.objectives}")
    cdef Index i, best = 0, column = 1 + objective
    count = max(0, min(count, points.count))
    if count == 1:
        for i in range(1, points.count):
            if points.row(i)[0] < points.row(best)[0] or (
                points.row(i)[0] == points.row(best)[0]
                and points.row(i)[column] < points.row(best)[column]
            ):
                best = i
        return points.taken(&best, 1)
    cdef Scratch scratch = Scratch()
    cdef Index* order = scratch.counting(points.count)
    cdef Key* room = sort_room(scratch, points.count)
    sort_by(points.data + column, points.width, order, points.count, room)
    sort_by(points.data, points.width, order, points.count, room)
    return points.taken(order, count)

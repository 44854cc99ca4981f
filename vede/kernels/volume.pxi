# The hypervolume that one point adds to a set. Objectives are scaled, and the reference point
# is the same number on every axis.

cdef double[2] FAR = [INFINITY, 0]  # added to a value, hides it unless a condition holds


cdef inline double open_area(
    const Staircase* stairs, double x, double y, double right, double top
) noexcept nogil:
    """The area from (x, y) to (right, top) that the staircase leaves uncovered."""
    cdef double area = 0
    cdef Index i
    for i in range(stairs.count):
        if stairs.steps[i].x >= right:
            break
        if stairs.steps[i].y < top:
            area += (stairs.steps[i].x - x) * (top - y)
            x, top = stairs.steps[i].x, stairs.steps[i].y
    return area + (right - x) * (top - y)


cdef double added_volume(
    const double* point, const double* others, Index count, double reference, Step* room
) noexcept nogil:
    """In three objectives, exactly. `others` rise in the third; `point` may be one of them.

    Finds the part of the point's quadrant that is its own at its height, then sweeps upwards as
    that shrinks. O(count).
    """
    cdef double x = point[0], y = point[1], z = point[2], volume = 0
    cdef double right = reference, top = reference
    cdef Staircase stairs = Staircase(room, 0, count)
    cdef const double* other
    cdef Index i, level = 0, span = count, half
    if not (x < reference and y < reference and z < reference):
        return 0
    while span > 1:
        half = span >> 1
        level += half * (others[3 * (level + half) + 2] <= z)
        span -= half
    level += count > 0 and others[3 * level + 2] <= z
    # The quadrant is bounded first, without branches, so that few points reach the staircase.
    for i in range(level):
        other = others + 3 * i
        if other != point:
            right = smaller(right, other[0] + FAR[other[1] <= y])
            top = smaller(top, other[1] + FAR[other[0] <= x])
    if right <= x:
        return 0
    for i in range(count):
        other = others + 3 * i
        if larger(other[0] - right, other[1] - top) >= 0 or other == point:
            continue
        if other[2] > z:
            if other[2] >= reference:
                break
            volume += open_area(&stairs, x, y, right, top) * (other[2] - z)
            z = other[2]
        if other[0] <= x and other[1] <= y:
            return volume
        if other[0] <= x:
            top = other[1]
        elif other[1] <= y:
            right = other[0]
        elif not stairs_cover(&stairs, other[0], other[1]):
            add_step(&stairs, other[0], other[1])
    return volume + open_area(&stairs, x, y, right, top) * (reference - z)


cdef void ray_volumes(
    const double* point, Index m, const double* slopes, Index rays, double reference,
    float* volumes, double* reach,
) noexcept nogil:
    """In any number of objectives, by sampling: the volume that a point dominates along each of
    some rays from the reference point. `slopes` (m x rays) holds their inverse directions."""
    cdef Index j, k
    cdef double depth
    for k in range(rays):
        reach[k], volumes[k] = INFINITY, 1
    for j in range(m):
        depth = larger(reference - point[j], 0)
        for k in range(rays):
            reach[k] = smaller(reach[k], depth * slopes[j * rays + k])
    for j in range(min(m, 20)):  # a higher power would overflow
        for k in range(rays):
            volumes[k] *= <float>reach[k]


cdef inline double volume_beyond(const float* volumes, const float* held, Index rays) noexcept nogil:
    """`rays` is a multiple of 8; eight separate sums let the compiler vectorise."""
    cdef float[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef float gain
    cdef Index k, lane
    for k in range(0, rays, 8):
        for lane in range(8):
            gain = volumes[k + lane] - held[k + lane]
            sums[lane] += gain if gain > 0 else 0
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7]

# How vede-adaptive shares its trials among its operators. A tally has a column for each, with its
# recent successes above its recent uses.

cdef inline bint one_index_each(values, Index count) noexcept:
    return is_plain_array(values, cnp.NPY_INTP) and cnp.PyArray_SIZE(values) == count


def credited(tally, double kept, operators, list entered not None):
    """The faded tally, with these uses and a success for each entered row. Scouts earn nothing."""
    cdef cnp.ndarray old = as_pair(tally, JUMP + 1), new = new_matrix(2, JUMP + 1)
    cdef cnp.ndarray used = cnp.PyArray_FROM_OTF(operators, cnp.NPY_INTP, cnp.NPY_ARRAY_IN_ARRAY)
    cdef double[JUMP + 2] uses
    cdef Index count = cnp.PyArray_SIZE(used), i
    memset(uses, 0, sizeof(uses))
    for i in range(count):
        uses[min(<size_t>indices(used)[i], <size_t>JUMP + 1)] += 1
    for i in range(JUMP + 1):
        doubles(new)[i] = kept * doubles(old)[i]
        doubles(new)[JUMP + 1 + i] = kept * doubles(old)[JUMP + 1 + i] + uses[i]
    for i in entered:
        if not 0 <= i < count:
            raise IndexError(i)
        if 0 <= indices(used)[i] <= JUMP:
            doubles(new)[indices(used)[i]] += 1
    return new


def operator_shares(tally, double least, double jumps):
    """Jumps are granted their share. Of the rest each gets `least`, and more by its success."""
    cdef cnp.ndarray counts = as_pair(tally, JUMP + 1), shares = new_vector(JUMP + 1, cnp.NPY_DOUBLE)
    cdef double* share = doubles(shares)
    cdef double total = 0
    cdef Index j
    for j in range(JUMP + 1):
        share[j] = (doubles(counts)[j] + 0.005) / (doubles(counts)[JUMP + 1 + j] + 0.05)
        total += share[j]
    for j in range(JUMP + 1):
        share[j] = (1 - jumps) * (least + (1 - least * (JUMP + 1)) / total * share[j])
    share[<Index>JUMP] += jumps
    return shares

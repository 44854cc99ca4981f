"""How much worse a model predicts designs that it has not seen, once it is denied a variable."""

from collections.abc import Callable, Iterator

import numpy as np

from vede.analysis.factors import Factor
from vede.arrays import Floats, Indices

TESTED, SWAPS, STEPS = 120, 5, 30
LEAST_LOSS, LEAST_T = 0.005, 2.0  # of the variance; and in standard errors


def swap_test(
    factors: list[Factor], y: Floats, folds: list[Indices], rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The squared errors in designs held back from the models; how much of y's variance each
    factor's swapping costs; and the standard errors of that."""
    if not factors:
        return y * y, np.empty(0), np.empty(0)
    X = np.hstack([factor.inputs for factor in factors])
    ends = np.cumsum([0, *(factor.inputs.shape[1] for factor in factors)])
    errors, harms = [], []
    for tested, predict in _models(X, y, folds):
        errors.append((predict(X[tested]) - y[tested]) ** 2)
        harm = np.empty((len(tested), len(factors)))
        for j, factor in enumerate(factors):
            swapped, is_on = np.tile(X[tested], (SWAPS, 1)), np.tile(factor.is_on[tested], SWAPS)
            others = rng.choice(factor.inputs[factor.is_on], is_on.sum())
            swapped[is_on, ends[j] : ends[j + 1]] = others
            misses = predict(swapped).reshape(SWAPS, -1) - y[tested]
            harm[:, j] = ((misses**2).mean(axis=0) - errors[-1]) / 2
        harms.append(harm)
    every = np.vstack(harms)
    return np.concatenate(errors), every.mean(axis=0), every.std(axis=0) / np.sqrt(len(every))


def is_needed(
    j: int, factors: list[Factor], y: Floats, folds: list[Indices], errors: Floats
) -> bool:
    """Whether models fitted without that factor clearly exceed these errors, from `swap_test`.

    Children inherit a parent's useless values with its good ones, so a model may lean on them. A
    swap then harms it, yet a model that never had them does as well.
    """
    others = [factor.inputs for factor in factors[:j] + factors[j + 1 :]]
    if not others:
        return True
    X = np.hstack(others)
    misses = np.concatenate([predict(X[rows]) - y[rows] for rows, predict in _models(X, y, folds)])
    loss = misses**2 - errors
    return bool(loss.mean() > max(LEAST_LOSS, LEAST_T * loss.std() / np.sqrt(len(loss))))


def _models(
    X: Floats, y: Floats, folds: list[Indices]
) -> Iterator[tuple[Indices, Callable[[Floats], Floats]]]:
    """Folds until enough rows are tested, each with a model that is fitted to all other rows."""
    from vede.algorithms.surrogate.families import Families
    from vede.algorithms.surrogate.gaussian_process import Process, Sites, first_vector, fitted

    count, none = 0, Families.of([], X.shape[1])
    for tested in folds:
        known, truth = Sites(np.delete(X, tested, axis=0), none), np.delete(y, tested)
        model = Process(fitted(first_vector(none), known, truth, STEPS), known)
        model.condition(truth)

        def predict(inputs: Floats, model: Process = model) -> Floats:
            return model.means(Sites(inputs, none))

        yield tested, predict
        if (count := count + len(tested)) >= TESTED:
            return

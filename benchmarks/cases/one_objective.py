"""A mean over cases as the only objective, beside SMAC's intensifier and Optuna's WilcoxonPruner.

A score is the true mean of the design that each recommends, after as many simulations.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from reported import MODELS

import vede
from vede.analysis.tables import Table

COLUMNS = {"mirror": 1, "farm": 0}  # of the output whose mean is minimised
SIMULATIONS = 600


def simulated(name: str, x: Any, case: int) -> float:
    model = MODELS[name]
    return float(model.function(np.array([x], float), **model.cases[case])[COLUMNS[name]][0])


def with_vede(algorithm: str, name: str, seed: int) -> Any:
    problem = vede.Problem(
        lambda x, k: simulated(name, x, k),
        MODELS[name].bounds,
        1,
        cases=[{"k": k} for k in range(len(MODELS[name].cases))],
        combine={"f1": "mean"},
    )
    return vede.optimize(problem, algorithm, simulations=SIMULATIONS, seed=seed, progress=False).X[
        0
    ]


def with_optuna(name: str, seed: int) -> Any:
    """As in the pruner's tutorial: the cases are shuffled, and a pruned trial returns its mean."""
    import optuna

    model, rng, spent, whole = MODELS[name], np.random.default_rng(seed), 0, {}

    def objective(trial: optuna.Trial) -> float:
        nonlocal spent
        x = [trial.suggest_float(f"x{j}", *ends) for j, ends in enumerate(model.bounds)]
        values = []
        for case in rng.permutation(len(model.cases)).tolist()[: SIMULATIONS - spent]:
            values.append(simulated(name, x, case))
            trial.report(values[-1], case)
            if trial.should_prune():
                break
        spent += len(values)
        if len(values) == len(model.cases):
            whole[np.mean(values)] = x
        return float(np.mean(values))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True),
        pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.1),
    )
    while spent < SIMULATIONS:
        study.optimize(objective, n_trials=1)
    return whole[min(whole)]


def with_smac(name: str, seed: int) -> Any:
    """Its facade for instances, which get the cases' values as their features."""
    import ConfigSpace
    import smac

    model = MODELS[name]
    ranges = {f"x{j:02}": (float(low), float(high)) for j, (low, high) in enumerate(model.bounds)}
    features = {str(k): [*map(float, case.values())] for k, case in enumerate(model.cases)}

    def objective(config: Any, instance: str, seed: int = 0) -> float:
        return simulated(name, [config[key] for key in ranges], int(instance))

    with tempfile.TemporaryDirectory() as folder:
        scenario = smac.Scenario(
            ConfigSpace.ConfigurationSpace(ranges, seed=seed),
            output_directory=Path(folder),
            deterministic=True,
            n_trials=SIMULATIONS,
            instances=list(features),
            instance_features=features,
            seed=seed,
        )
        best = smac.AlgorithmConfigurationFacade(scenario, objective, logging_level=40).optimize()
    return [best[key] for key in ranges]


CONTESTANTS: dict[str, Callable[[str, int], Any]] = {
    "vede-surrogate": partial(with_vede, "vede-surrogate"),
    "vede-adaptive": partial(with_vede, "vede-adaptive"),
    "optuna": with_optuna,
    "smac": with_smac,
}


def score(who: str, name: str, seed: int) -> float:
    x = CONTESTANTS[who](name, seed)
    return float(np.mean([simulated(name, x, k) for k in range(len(MODELS[name].cases))]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CONTESTANTS, default=list(CONTESTANTS))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    runs = product(options.only, COLUMNS, range(1, options.seeds + 1))
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(score, *zip(*runs, strict=True)))
    quantiles = np.quantile(np.reshape(found, (-1, options.seeds)), [0.5, 0, 1], axis=1).T
    pairs = product(options.only, COLUMNS)
    rows = [[*pair, *figures] for pair, figures in zip(pairs, quantiles.tolist(), strict=True)]
    print(Table("The true mean; less is better.", ["", "", "median", "best", "worst"], rows, 4))

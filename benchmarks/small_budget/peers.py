"""The peers. run_peers.py starts this file for each run, in the peer's own environment."""

import json
import math
import resource
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from problems import TASKS
from recording import BATCH, FIRST, Recording

RELEASE = "e0ccecd"  # vede-surrogate at this commit is cached like a peer


def run_vede(algorithm: str, record: Recording, seed: int, budget: int, batch: int = BATCH) -> None:
    from vede import Problem, optimize

    task = record.task
    problem = Problem(record, task.bounds.T, task.objectives, task.constraints, vectorized=True)
    keywords: dict[str, Any] = {"population": batch, "islands": 1, "progress": False}
    optimize(problem, algorithm, evaluations=budget, seed=seed, **keywords)


def _release(name: str, record: Recording, seed: int, budget: int) -> None:
    run_vede("vede-surrogate", record, seed, budget)


def _botorch(name: str, record: Recording, seed: int, budget: int) -> None:
    import torch
    from botorch.acquisition.multi_objective import logei, objective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import ModelListGP, SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import SumMarginalLogLikelihood
    from scoring import reference_point

    (low, high), m = record.task.bounds, record.task.objectives
    if not len(record):
        sobol = torch.quasirandom.SobolEngine(len(low), scramble=True, seed=seed)
        record(low + (high - low) * sobol.draw(FIRST, dtype=torch.double).numpy())
    while len(record) < budget:
        torch.manual_seed(1000 * seed + len(record))  # so that a resumed run is the same run
        # The acquisition's smoothing constants assume outputs of unit spread. It maximises.
        scale = record.Y.std(axis=0).clip(1e-12)
        scale[:m] *= -1
        X, Y = torch.tensor((record.X - low) / (high - low)), torch.tensor(record.Y / scale)
        model = ModelListGP(*(SingleTaskGP(X, y) for y in Y.split(1, dim=1)))
        fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
        acquisition = logei.qLogNoisyExpectedHypervolumeImprovement(
            model,
            (reference_point(name) / scale[:m]).tolist(),
            X,
            sampler=SobolQMCNormalSampler(torch.Size([128])),
            objective=objective.IdentityMCMultiOutputObjective(list(range(m))),
            constraints=[lambda Z, k=k: Z[..., k] for k in range(m, len(scale))] or None,
            prune_baseline=True,
        )
        cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).repeat(1, len(low))
        batch, _ = optimize_acqf(
            acquisition, cube, BATCH, 10, raw_samples=512, options={"maxiter": 200}, sequential=True
        )
        record(low + (high - low) * batch.detach().numpy())


def _optuna(sampler: Any, record: Recording, seed: int, budget: int) -> None:
    import optuna

    m = record.task.objectives
    space = {
        f"x{k:02}": optuna.distributions.FloatDistribution(*limits)
        for k, limits in enumerate(record.task.bounds.T.tolist())
    }
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sobol = optuna.samplers.QMCSampler(scramble=True, seed=seed)
    study = optuna.create_study(directions=["minimize"] * m, sampler=sobol)
    study, sampler = record.recall() or (study, sampler)
    while len(record) < budget:
        # The Sobol sampler learns the space from a finished trial, so its points go one at a time.
        study.sampler, size = (study.sampler, 1) if len(record) < FIRST else (sampler, BATCH)
        trials = [study.ask(space) for _ in range(size)]
        Y = record(np.array([[trial.params[key] for key in space] for trial in trials]))
        for trial, y in zip(trials, Y.tolist(), strict=True):
            for k, value in enumerate(y[m:]):
                trial.set_constraint(f"g{k}", value)
            study.tell(trial, y[:m])
        record.remember((study, sampler))


def _optuna_gp(name: str, record: Recording, seed: int, budget: int) -> None:
    from optuna.samplers import GPSampler

    _optuna(GPSampler(seed=seed, deterministic_objective=True), record, seed, budget)


def _optuna_tpe(name: str, record: Recording, seed: int, budget: int) -> None:
    from optuna.samplers import TPESampler

    _optuna(TPESampler(seed=seed), record, seed, budget)


def _pysamoo(name: str, record: Recording, seed: int, budget: int) -> None:
    from pymoo.core.problem import Problem
    from pymoo.problems.static import StaticProblem
    from pysamoo.algorithms.ssansga2 import SSANSGA2

    task, (low, high) = record.task, record.task.bounds
    problem = Problem(len(low), task.objectives, task.constraints, xl=low, xu=high)
    first = None if task.large else FIRST
    algorithm = SSANSGA2(n_initial_doe=first, n_infills=BATCH, surr_pop_size=100, surr_n_gen=50)
    algorithm = record.recall() or algorithm.setup(problem, termination=("n_gen", 10**6), seed=seed)
    while len(record) < budget and len(batch := algorithm.ask()):
        F, G = np.hsplit(record(batch.get("X")), [task.objectives])
        algorithm.evaluator.eval(StaticProblem(problem, F=F, G=G), batch)
        algorithm.tell(batch)
        record.remember(algorithm)


def _egobox(name: str, record: Recording, seed: int, budget: int) -> None:
    import egobox

    def evaluate(X: np.ndarray) -> np.ndarray:
        Y = record(X)
        if len(record) >= budget:  # it counts rounds, and drops repeated points from a batch
            raise StopIteration
        return Y

    task = record.task
    options: dict[str, Any] = {"n_doe": FIRST}
    if task.large:  # its manual advises partial least squares above 9 variables
        options = {"n_doe": max(FIRST, task.bounds.shape[1] + 1), "gp_config": {"kpls_dim": 3}}
        options["infill_optimizer"] = egobox.InfillOptimizer.SLSQP
    if len(record):
        options |= {"x_doe": record.X, "y_doe": record.Y}
    optimiser = egobox.Belfegor(
        task.bounds.T.tolist(),
        task.objectives,
        egobox.MooConfig(batch=BATCH),
        n_cstr=task.constraints,
        # On constrained tuning problems this did better than the default, or cstr_infill.
        cstr_strategy=egobox.ConstraintStrategy.UTB,
        **options,
    )
    try:
        optimiser.minimize(evaluate, max_iters=budget, seed=seed, stop_on_error=True)
    except Exception:
        if len(record) < budget:
            raise


@dataclass(frozen=True)
class Peer:
    run: Callable[[str, Recording, int, int], None]
    modules: tuple[str, ...]  # imported before the clock starts
    settings: str
    environment: str = "main"
    resumes: bool = False


PEERS = {
    "botorch": Peer(
        _botorch,
        ("botorch", "gpytorch", "torch"),
        "qLogNEHVI, given the scoring's reference point; Sobol start; a default SingleTaskGP an "
        "output; 128 samples, 512 raw points, 10 restarts, 200 iterations, sequential, pruned",
        resumes=True,
    ),
    "optuna-gp": Peer(
        _optuna_gp,
        ("optuna", "torch", "scipy.stats"),
        "GPSampler, deterministic; Sobol start",
        resumes=True,
    ),
    "optuna-tpe": Peer(_optuna_tpe, ("optuna", "scipy.stats"), "TPESampler, defaults; Sobol start"),
    "pysamoo": Peer(
        _pysamoo,
        ("pysamoo.algorithms.ssansga2", "pymoo"),
        "SSA-NSGA-II, 50 generations of 100 on the models; Latin hypercube start. "
        "Large problems: its default start of 2 d + 1 points, at most 100",
        environment="pysamoo",
        resumes=True,
    ),
    "egobox": Peer(
        _egobox,
        ("egobox",),
        "Belfegor, default strategy, kriging believer, UTB constraints; Latin hypercube start. "
        "Large problems: a start of d + 1 points, at least 20; KPLS with 3 components; SLSQP",
        resumes=True,
    ),
    RELEASE: Peer(
        _release, ("vede", "scipy.stats"), f"vede-surrogate at {RELEASE}", environment="release"
    ),
}

if __name__ == "__main__":
    peer, problem, seed, budget, seconds, path = json.loads(sys.argv[1])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for module in PEERS[peer].modules:
        import_module(module)
    seconds += math.ceil(process_time())
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 10))
    PEERS[peer].run(problem, Recording(TASKS[problem], Path(path)), seed, budget)

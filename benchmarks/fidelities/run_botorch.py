"""BoTorch's multi-fidelity search: python run_botorch.py NAME SEED. It adds to botorch.json."""

import json
import sys
import time
import warnings
from pathlib import Path

import botorch
import numpy as np
import reported
import torch
from botorch.acquisition.cost_aware import InverseCostWeightedUtility
from botorch.acquisition.logei import qLogExpectedImprovement
from botorch.acquisition.max_value_entropy_search import qMultiFidelityLowerBoundMaxValueEntropy
from botorch.acquisition.multi_objective.logei import qLogExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.multi_fidelity import MOMF
from botorch.acquisition.utils import project_to_target_fidelity
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.models.cost import AffineFidelityCostModel
from botorch.optim import optimize_acqf, optimize_acqf_mixed
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from botorch.utils.sampling import draw_sobol_samples
from gpytorch.mlls import ExactMarginalLogLikelihood
from model import COST, Array

CACHE, SCALES = (Path(__file__).with_name(name) for name in ("botorch.json", "scales.json"))
# Shares of the budget: for the first full and coarse designs, and for the last, full ones.
FIRST_FULL, FIRST_COARSE, FINISHING = 0.12, 0.1, 0.35
TIME_LIMIT = 600
OPTIONS = {"num_restarts": 4, "raw_samples": 128, "options": {"maxiter": 40}}


class Search:
    """A design's last column is 1 at the full fidelity. Outputs are scaled, and to be maximised."""

    def __init__(self, name: str, seed: int) -> None:
        self.model, self.scale = reported.MODELS[name], json.loads(SCALES.read_text())[name]
        assert not self.model.limits, "this script has no constraints"
        self.d, self.budget = self.model.variables, self.model.budget / 2
        self.bounds = torch.tensor([[0.0], [1.0]]).repeat(1, self.d + 1)
        full, coarse = round(FIRST_FULL * self.budget), round(FIRST_COARSE * self.budget / COST)
        X = draw_sobol_samples(self.bounds, full + coarse, 1, seed=seed)[:, 0]
        X[:full, -1], X[full:, -1] = 1, 0
        self.X, self.Y, self.spent, self.fitted = (
            X[:0],
            torch.empty(0, self.model.objectives),
            0,
            {},
        )
        self.simulate(X)

    def simulate(self, X: Array) -> None:
        settings = self.model.coarse, self.model.full
        Y = np.array([self.model.scores(x[:-1].numpy(), settings[int(x[-1])]) for x in X])
        Y = 1.2 - (Y - self.scale["low"]) / self.scale["span"]  # the score's reference point is 0
        self.X, self.Y = torch.cat([self.X, X]), torch.cat([self.Y, torch.tensor(Y)])
        self.spent += float(self.cost(X).sum())

    @staticmethod
    def cost(X: Array) -> Array:
        return COST + (1 - COST) * X[..., -1:]

    def fit(self, Y: Array) -> Array:
        """Each fit starts from the last one's parameters."""
        gp = SingleTaskGP(self.X, Y)
        gp.load_state_dict(self.fitted.get(Y.shape[1], {}), strict=False)
        mll = ExactMarginalLogLikelihood(gp.likelihood, gp)
        fit_gpytorch_mll(mll, optimizer_kwargs={"options": {"maxiter": 30}})
        self.fitted[Y.shape[1]] = dict(gp.named_parameters())
        return gp

    def step(self) -> None:
        """MOMF has the fidelity as one more objective. One objective goes by entropy search."""
        d, sampler = self.d, SobolQMCNormalSampler(torch.Size([32]))
        if self.model.objectives > 1:
            reference = torch.tensor([0.0] * self.model.objectives + [-0.1])
            Y = torch.cat([self.Y, self.X[:, -1:]], dim=1)
            cells = FastNondominatedPartitioning(reference, Y)
            worth = MOMF(self.fit(Y), reference, cells, sampler, cost_call=self.cost)
        else:
            worth = qMultiFidelityLowerBoundMaxValueEntropy(
                self.fit(self.Y),
                torch.rand(1000, d + 1).index_fill(1, torch.tensor(d), 1),
                cost_aware_utility=InverseCostWeightedUtility(
                    AffineFidelityCostModel({d: 1 - COST}, COST)
                ),
                project=lambda X: project_to_target_fidelity(X, {d: 1.0}, d + 1),
            )
        levels = [{d: 0.0}, {d: 1.0}]
        self.simulate(
            optimize_acqf_mixed(worth, self.bounds, 1, fixed_features_list=levels, **OPTIONS)[0]
        )

    def finish(self) -> None:
        """Adds the design that promises most to the front at the full fidelity."""
        full, sampler = self.Y[self.X[:, -1] == 1], SobolQMCNormalSampler(torch.Size([32]))
        if self.model.objectives > 1:
            cells = FastNondominatedPartitioning(zero := torch.zeros(full.shape[1]), full)
            worth = qLogExpectedHypervolumeImprovement(self.fit(self.Y), zero, cells, sampler)
        else:
            worth = qLogExpectedImprovement(self.fit(self.Y), full.max(), sampler)
        self.simulate(
            optimize_acqf(worth, self.bounds, 1, fixed_features={self.d: 1.0}, **OPTIONS)[0]
        )


def run(name: str, seed: int) -> dict[str, object]:
    """A search that runs out of time still spends the rest of its budget on the front."""
    torch.manual_seed(seed)
    search, began = Search(name, seed), time.process_time()
    while (
        search.spent < (1 - FINISHING) * search.budget and time.process_time() - began < TIME_LIMIT
    ):
        search.step()
    is_cut_short = search.spent < (1 - FINISHING) * search.budget
    while search.spent + 1 <= search.budget + 1e-9:
        search.finish()
    is_full = search.X[:, -1] == 1
    return {
        "X": search.X[is_full, :-1].numpy().round(6).tolist(),
        "coarse": int((~is_full).sum()),
        "seconds": round(time.process_time() - began),
        "cut short": is_cut_short,
        "version": botorch.__version__,
    }


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float64)
    warnings.simplefilter("ignore")
    found = run(name := sys.argv[1], seed := int(sys.argv[2]))
    cache = json.loads(CACHE.read_text()) if CACHE.exists() else {}
    cache.setdefault(name, {})[str(seed)] = found
    CACHE.write_text(json.dumps(cache) + "\n")

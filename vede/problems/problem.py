"""The problem that users define."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vede.arrays import Floats
from vede.errors import InputError, brief, flag, positive, whole
from vede.problems.calling import Caller, check_parameters
from vede.problems.case_table import named_values
from vede.problems.cases import Cases
from vede.problems.fidelity import Fidelity, labels_of
from vede.problems.formulas import Formulas
from vede.problems.match import Match
from vede.problems.points import as_table
from vede.problems.settling.allowed import FunctionChecks
from vede.problems.spec import ProblemSpec

MOST_RETRIES = 100
MOST_RANKS = 4096


class Problem:
    """A function to optimise, with its variables and outputs.

    Args:
        function: Returns the objectives, then the constraints (`g <= 0` holds), then the
            equalities (`abs(h) <= tolerance` holds), then the extras, as one sequence or by name.
            A name that is used twice is returned once. A constraint, an equality or an extra may
            be an array of one axis, and a limit then holds for each element.
            None will do for `Optimizer`.
        variables: A list of `(low, high)`, `Real`, `Integer`, `Choice` or `Permutation`, and the
            function gets a 1-D array; or a dict of them by name, and it gets keyword arguments.
        objectives: A count or a list of names (all minimised), or a dict such as
            `{"mass": "min", "range": "max"}`.
        constraints: A count, a list of names, or limits such as `{"stress": {"max": 160}}`.
        equalities: A count, a list of names, or targets such as `{"lift": 0.5}`.
        vectorized: The function takes an (n, variables) array, or one array for each named
            variable, and returns an (n, outputs) array or a tuple of columns.
        timeout: Seconds that one evaluation may take. It then runs in a child process.
        tolerance: How far from zero an equality may be.
        name: Shown in summaries and plots. Default: the function's.
        extras: The names of outputs that are stored and shown, but not optimised.
        formulas: Outputs that vede computes, so that the function does not return them. Each is an
            expression, a function of the variables and outputs that it names, or a `Match`.
        constants: Values that the function gets as keywords.
        cases: Each design is simulated for each, and the function gets its values as keywords: a
            dict of named cases, a list of dicts, a DataFrame or a CSV file.
        combine: For an output, "worst" (the default), "mean", "sum", "min" or "max" over the cases.
        fidelities: Cheaper settings of the constants, each a `Fidelity`. The search uses them, and
            the results come from the problem's own constants alone.
        replications: How often each case is simulated, with another `vede.current().seed`.
        scatter: For a variable, the standard deviation with which it is built, such as 0.1 or "3%".
        reliability: For an output, the share of the replications that must be as good as its value.
        allowed: A cheap check, or a list of them, called like the function. It returns true or
            false, or values that must be <= 0. No design that breaks one is evaluated.
        ranks: How many MPI ranks call the function together, on `vede.current().comm`.
        isolate: Evaluate in a child process, so that a crash is one failure.
        retries: How often a failed evaluation is tried again before it counts.
    """

    def __init__(
        self,
        function: Callable[..., Any] | None,
        variables: Sequence[Any] | Mapping[str, Any] | Floats,
        objectives: int | Sequence[str] | Mapping[str, str],
        constraints: int | Sequence[str] | Mapping[str, Mapping[str, float]] = 0,
        equalities: int | Sequence[str] | Mapping[str, float] = 0,
        vectorized: bool = False,
        timeout: float | None = None,
        *,
        tolerance: float = 1e-4,
        name: str | None = None,
        extras: Sequence[str] = (),
        formulas: Mapping[str, str | Callable[..., Any] | Match] | None = None,
        constants: Mapping[str, Any] | None = None,
        cases: Any = None,
        combine: Mapping[str, str] | None = None,
        fidelities: Sequence[Fidelity] | None = None,
        replications: int | None = None,
        scatter: Mapping[str, float | str] | None = None,
        reliability: Mapping[str, float] | None = None,
        allowed: Callable[..., Any] | Sequence[Callable[..., Any]] | None = None,
        ranks: int = 1,
        isolate: bool = False,
        retries: int = 0,
    ) -> None:
        if not (function is None or callable(function)):
            raise InputError(f"function must be callable, not {brief(function)}")
        self.function: Any = function
        if not isinstance(formulas, Mapping | None):
            raise InputError(f"formulas must be a dict by name, not {brief(formulas)}")
        # A formula that is declared nowhere is an extra.
        if formulas and isinstance(extras, list | tuple):
            extras = [*extras, *(name for name in formulas if name not in extras)]
        self.spec = ProblemSpec(variables, objectives, constraints, equalities, tolerance, extras)
        self.ranks = whole("ranks", ranks, 1, MOST_RANKS)
        self.retries = whole("retries", retries, 0, MOST_RETRIES)
        self.vectorized = flag("vectorized", vectorized)
        self.timeout = None if timeout is None else positive("timeout", timeout)
        own_name = getattr(function, "__name__", "")
        self.spec.name = str(name or (own_name if own_name.isidentifier() else "problem"))
        # Whether evaluations run in a child process, and the text from which it loads them.
        self.isolated = flag("isolate", isolate) or timeout is not None or self.ranks > 1
        self.origin: str | None = None
        # From a description: its `Program`, and the keywords of `optimize` that it gives.
        self.program: Any = None
        self.search: dict[str, Any] = {}
        self.changed: dict[str, Any] = {}  # the constants that differ from those of `origin`
        spec = self.spec
        if constants is not None:
            spec.constants = named_values(constants, "constants")
        several = cases, combine, replications, scatter, reliability, fidelities
        spec.set_cases(Cases(spec.space, *several))
        if formulas:
            known = spec.space, spec.outputs, spec.constants, spec.cases
            spec.set_formulas(Formulas.declared(formulas, *known, vectorized=vectorized))
        if allowed is not None:
            self.spec.restrict(FunctionChecks(allowed, self.spec.space, vectorized=vectorized))
        if function is not None:
            check_parameters(function, spec)

    def change_constants(self, changes: Mapping[str, Any]) -> None:
        """This is for `--set`, and is not public. A fidelity that is now the full one goes."""
        spec = self.spec
        spec.constants.update(changes)
        self.changed |= changes
        if cases := spec.cases:
            full = labels_of(spec.constants)
            cases.fidelities = [
                f for f in cases.fidelities if full | labels_of(f.constants) != full
            ]
            spec.set_cases(cases)
        if (settler := spec.settler) and settler.repair:  # whose checks may read them
            spec.restrict(settler.repair.checks)

    def evaluate(self, X: Any) -> Floats:
        """A row for each point, as `F` and then `G` would hold it.

        Points are rows, or labelled data such as dicts or a DataFrame. This is a plain call: what
        the function raises is raised, and no timeout applies.
        """
        spec = self.spec
        require_function(self)
        values = spec.space.read(as_table(X, spec.space, None), bounded=False)
        return spec.apply_limits(
            Caller(self.function, spec).all(values, vectorized=self.vectorized)
        )

    @property
    def batched(self) -> bool:
        """Whether many points go into one call. A timeout applies to each, so it prevents that."""
        return self.vectorized and self.timeout is None and self.ranks == 1

    @property
    def signature(self) -> ProblemSpec:
        """The first release's name for `spec`."""
        return self.spec

    def __repr__(self) -> str:
        spec = self.spec
        return (
            f"<Problem {spec.name}: {len(spec.space)} variables, "
            f"{len(spec.objectives)} objectives, {len(spec.constraints)} constraints, "
            f"{len(spec.equalities)} equalities>"
        )


def require_function(problem: Problem) -> None:
    if problem.function is None:
        raise InputError(
            "function must be callable, not None, unless you evaluate yourself, with vede.Optimizer"
        )

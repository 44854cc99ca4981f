"""Fills in the settings that were left out, from the defaults or from the run that is resumed."""

import itertools
import math
import os
from collections.abc import Set
from typing import Any

from vede.algorithms import catalogue
from vede.algorithms.base import Algorithm, covers
from vede.algorithms.central import CentralAlgorithm
from vede.errors import InputError
from vede.islands.plan import Plan
from vede.problems.spec import ProblemSpec
from vede.setup.keywords import PLAN, SETTING, STOP, Keywords, defaults_of, names_of

MOST_NUMBERS = 10**8  # variables held at once, which is 800 MB a copy
SMALLEST_DEFAULT_ISLAND = 20  # below this, the VEDE paper found that fronts suffer

GENERATIONS = 250  # where no limit is given
RACING_POPULATION = 20  # with cases, since each generation races against the front before it
_LIMITS = ("evaluations", "simulations", "generations", "time_limit")


def new_plan(keywords: Keywords, spec: ProblemSpec, ranks: int, workers: int) -> Plan:
    algorithms = keywords.algorithm or catalogue.as_algorithms(catalogue.DEFAULT)
    defaults = {name: value for name, value in defaults_of(PLAN).items() if value is not None}
    settings = defaults | keywords.given(PLAN)
    needed, reason = _islands_needed(algorithms, spec)
    if spec.cases and not keywords.population and all(map(catalogue.is_own, algorithms)):
        in_flight = 0 if settings["asynchronous"] else min(workers, settings["population"])
        settings["population"] = max(RACING_POPULATION * (keywords.islands or needed), in_flight)
    fitting = min(ranks - 1, settings["population"] // SMALLEST_DEFAULT_ISLAND)
    if settings["asynchronous"]:
        if settings["lookahead"]:
            raise InputError("asynchronous and lookahead exclude each other; give one")
        fitting = 1  # migrants would wait for the slowest evaluation
    if all(map(covers, algorithms)):
        fitting = 1  # one sequence covers the space better than several
    if all(isinstance(algorithm, CentralAlgorithm) for algorithm in algorithms):
        fitting = 1  # its islands share one search, so more would add nothing
        batch = batch_size(workers, _designs_within(keywords, spec))
        settings["population"] = keywords.population or max(batch, keywords.islands or needed)
    settings.setdefault("islands", max(needed, fitting))
    settings.setdefault("seed", int.from_bytes(os.urandom(4)))
    plan = Plan.from_description(settings, algorithms)
    if plan.islands < needed:
        raise InputError(f"islands is {plan.islands}, but at least {needed} are needed: {reason}")
    _check_sizes(plan, spec)
    return plan


def _designs_within(keywords: Keywords, spec: ProblemSpec) -> int | None:
    """Returns about how many designs vede-surrogate will propose. Most run few of their cases."""
    each = 1 + spec.cases.count // 3 if spec.cases else 1
    budgets = keywords.evaluations, keywords.simulations and max(1, keywords.simulations / each)
    least = min((budget for budget in budgets if budget), default=math.inf)
    return None if least == math.inf else int(least)


def refuse_small_budget(settings: dict[str, Any], spec: ProblemSpec) -> None:
    if spec.cases and (budget := settings["simulations"]):
        whole = spec.cases.count * (1 + sum(each.cost or 1 for each in spec.fidelities))
        if budget < whole:
            what = "the first design, at each fidelity," if spec.fidelities else "one whole design"
            raise InputError(f"simulations is {budget:,}, but {what} takes {whole:,.9g}")


def batch_size(workers: int, budget: int | None) -> int:
    """Gives each worker a whole number of points, in about 40 batches. Where one point each would
    leave fewer than 4 batches, some workers stay idle, since a model needs turns to learn."""
    wanted = 10 if budget is None else min(max(budget // 40, 4), 100)
    batch = workers * max(1, round(wanted / workers))
    return max(2, min(batch, budget // 4) if budget else batch)


def _islands_needed(algorithms: list[Algorithm], spec: ProblemSpec) -> tuple[int, str]:
    objectives = len(spec.objectives)
    if all(a.island_per_objective for a in algorithms) and objectives > len(algorithms):
        return objectives, "VEDE has an island for each objective"
    return len(algorithms), "one for each algorithm in the list"


def _check_sizes(plan: Plan, spec: ProblemSpec) -> None:
    for island in range(max(0, plan.islands - len(plan.algorithm)), plan.islands):
        algorithm, size = plan.algorithm_of(island), plan.size_of(island)
        if size < algorithm.smallest_island():
            least = max(a.smallest_island() for a in plan.algorithm)
            raise InputError(
                f"a population of {plan.population} over {plan.islands} islands leaves one with "
                f"{size} members, but {catalogue.describe(algorithm)['name']} needs at least "
                f"{algorithm.smallest_island()}; use a population of at least "
                f"{least * plan.islands}, or fewer islands"
            )
    if plan.migrants > (smallest := plan.size_of(plan.islands - 1)):
        raise InputError(f"migrants is {plan.migrants}; allowed: 1 to an island's size, {smallest}")
    held = max(plan.population, plan.lookahead) * len(spec.space)
    if held > MOST_NUMBERS:
        raise InputError(
            f"population (or lookahead) times variables is {held:,}; the limit is {MOST_NUMBERS:,}"
        )


def all_settings(plan: Plan, keywords: Keywords, stored: dict[str, Any]) -> dict[str, Any]:
    """Returns the plan, with the settings that may change from one part of a run to the next."""
    kept = {name: stored.get(name, default) for name, default in defaults_of(SETTING).items()}
    if kept["history"] is None and all(map(covers, plan.algorithm)):
        kept["history"] = True  # which is all that a study is for
    return plan.describe() | _stop_rules(keywords, stored) | kept | keywords.given(SETTING)


def _stop_rules(keywords: Keywords, stored: dict[str, Any]) -> dict[str, Any]:
    """Each rule that is given replaces the stored one of its name, and infinity lifts it."""
    rules = {name: stored.get(name) for name in names_of(STOP)}
    given = keywords.given(STOP)
    # Format 1 did not say whether its generations were the default.
    limits = [rules[name] for name in _LIMITS]
    by_default = not stored or stored.get(
        "default_limit", limits == [None, None, GENERATIONS, None]
    )
    if by_default:
        by_default = not given.keys() & _LIMITS
        rules["generations"] = GENERATIONS if by_default else None
    merged = {name: None if value == math.inf else value for name, value in (rules | given).items()}
    return {**merged, "default_limit": by_default}


def lift_spent_budget(
    settings: dict[str, Any], stored: dict[str, Any], spent: int, stop_reason: str, given: Set[str]
) -> None:
    """Evaluations, simulations and generations are measures of one budget. A new budget in one
    extends a run that has reached its stored one in another."""
    is_reached = {
        "evaluations": spent >= (stored["evaluations"] or math.inf),
        "generations": spent >= (stored["generations"] or math.inf) * settings["population"],
        "simulations": stop_reason == "simulations",
    }
    for old, new in itertools.permutations(is_reached, 2):
        is_unchanged = settings[old] == stored.get(old)
        if "simulations" in (old, new) and old in given:  # it was asked for once more
            continue
        if is_reached[old] and is_unchanged and settings[new] and settings[new] != stored.get(new):
            settings[old] = None

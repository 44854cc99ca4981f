"""Says at the start when the settings will leave workers idle, or fidelities unused."""

from vede.algorithms import catalogue
from vede.algorithms.demo import Demo
from vede.dispatch.schedule import may_run_ahead
from vede.search.search import Search


def idle_workers(search: Search, workers: int) -> str | None:
    plan, left = search.plan, search.budget - search.log.count
    if workers < 2 or left <= 0:
        return None
    sizes = (
        1 if isinstance(plan.algorithm_of(i), Demo) else plan.size_of(i)
        for i in range(plan.islands)
    )
    in_flight = workers if plan.asynchronous else plan.lookahead or sum(sizes)
    if cases := search.spec.cases:
        # A design that races runs few simulations at once, unless there are workers for them all.
        runs_ahead = may_run_ahead(search, workers, cases.count)
        in_flight *= cases.count if runs_ahead or not search.races(0) else 1
        left *= cases.count
    if min(in_flight, left) >= workers:
        return None
    if left <= in_flight:
        return f"Only {left:,.0f} of the {workers:,} workers are needed for what is left to do."
    when = "In a new run, add" if search.log.count else "Add"
    ahead = int(min(2 * workers, left))
    return (
        f"These settings keep only {in_flight:,} of the {workers:,} workers busy. {when} "
        f"--asynchronous, or --lookahead {ahead} if the seed must fix the result."
    )


def on_fidelities(search: Search) -> list[str]:
    fidelities, notes = search.spec.fidelities, []
    others = [each for each in search.plan.algorithm if fidelities and not catalogue.is_own(each)]
    for name in dict.fromkeys(catalogue.describe(each)["name"] for each in others):
        notes.append(
            f"{name} uses the full fidelity alone; vede-surrogate and vede-adaptive use the others."
        )
    if len(others) < len(search.plan.algorithm) and any(each.cost is None for each in fidelities):
        notes.append(
            "A fidelity has no cost, so that is measured, and the seed no longer fixes the result."
        )
    return notes

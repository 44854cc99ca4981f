"""Says at the start when the settings will leave workers idle."""

from vede.algorithms.demo import Demo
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

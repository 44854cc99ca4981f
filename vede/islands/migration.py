"""Routes emigrants along the topology. Who leaves and who stays is the algorithms' matter."""

from vede.islands.plan import Plan
from vede.islands.topology import TOPOLOGIES
from vede.kernels import Points, joined

Parcels = list[Points | None]  # one for each island


def is_due(plan: Plan, generation: int) -> bool:
    """Whether migrants leave at the end of this generation, counted from 0."""
    connected = plan.islands > 1 and plan.topology != "none"
    return connected and (generation + 1) % plan.migration_interval == 0


def route(plan: Plan, generation: int, emigrants: Parcels) -> Parcels:
    if not is_due(plan, generation):
        return [None] * plan.islands
    parcels: Parcels = []
    for sources in TOPOLOGIES[plan.topology](plan.islands, plan.seed, generation):
        arriving = [leaving for source in sources if (leaving := emigrants[source])]
        parcels.append(joined(arriving) if arriving else None)
    return parcels

"""Routes emigrants along the topology. Who leaves and who stays is the algorithms' matter."""

from vede.islands.plan import Plan
from vede.islands.topology import TOPOLOGIES
from vede.kernels import Points, joined

Migrants = list[Points | None]  # for each island
MOST_NEWS = 100  # points a generation, or one an island if that is more


def route(plan: Plan, generation: int, emigrants: Migrants, news: list[Points]) -> Migrants:
    """`news` holds, for each island, its points that have just entered the archive."""
    if not plan.migrates_after(generation):
        return [None] * plan.islands
    immigrants: Migrants = []
    news = news and [
        points[:: 1 + len(points) * plan.islands // (MOST_NEWS + 1)] for points in news
    ]
    for island, sources in enumerate(
        TOPOLOGIES[plan.topology](plan.islands, plan.seed, generation)
    ):
        arriving = [leaving for source in sources if (leaving := emigrants[source])]
        if news and plan.algorithm_of(island).reads_news:
            arriving += filter(None, news[island + 1 :] + news[:island])
        immigrants.append(joined(arriving) if arriving else None)
    return immigrants

"""What shapes a run's front, in sentences that `show`, the page and a notebook share."""

from vede.algorithms.catalogue import is_study
from vede.analysis.evaluated import Evaluated
from vede.analysis.findings.bounds import on_bounds
from vede.analysis.findings.cases import governing
from vede.analysis.findings.effects import Effects
from vede.analysis.findings.failures import where_failures_lie
from vede.analysis.findings.fidelities import agreement
from vede.analysis.findings.finding import Finding
from vede.analysis.findings.influence import influence_of
from vede.analysis.findings.limits import active_limits
from vede.analysis.findings.outlook import outlook_of
from vede.results.result import Result


def findings_of(
    result: Result, evaluated: Evaluated, effects: Effects | None = None
) -> list[Finding]:
    """A front that no search has aimed at says nothing of bounds, or of more evaluations."""
    if not len(evaluated):
        return []
    effects, influence = effects or Effects(result, evaluated), influence_of(result, evaluated)
    influence.idle = [name for name in influence.idle if effects.is_idle(name)]
    was_sought = not (is_study(result.settings) or result.settings.get("reranked"))
    return [
        *influence.findings(has_constraints=bool(result.constraint_names)),
        *(on_bounds(result, influence, effects) if was_sought else ()),
        *active_limits(result, evaluated),
        *governing(result),
        *agreement(result),
        *where_failures_lie(result, evaluated),
        *([outlook_of(result, evaluated).finding] if was_sought else ()),
    ]

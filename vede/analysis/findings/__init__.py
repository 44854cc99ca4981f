"""What shapes a run's front, in sentences that `show`, the page and a notebook share."""

from vede.analysis.evaluated import Evaluated
from vede.analysis.findings.bounds import on_bounds
from vede.analysis.findings.cases import governing
from vede.analysis.findings.failures import where_failures_lie
from vede.analysis.findings.fidelities import agreement
from vede.analysis.findings.finding import Finding
from vede.analysis.findings.influence import influence_of
from vede.analysis.findings.limits import active_limits
from vede.analysis.findings.outlook import outlook_of
from vede.results.result import Result


def findings_of(result: Result, evaluated: Evaluated) -> list[Finding]:
    if not len(evaluated):
        return []
    influence = influence_of(result, evaluated)
    return [
        *influence.findings(has_constraints=bool(result.constraint_names)),
        *on_bounds(result, influence),
        *active_limits(result, evaluated),
        *governing(result),
        *agreement(result),
        *where_failures_lie(result, evaluated),
        outlook_of(result, evaluated).finding,
    ]

"""Which cases govern the front."""

from collections import Counter

from vede.analysis.findings.finding import MOST_NAMED, Finding, listed, percent
from vede.problems.combining import Combiner
from vede.results.result import Result

TOPIC = "Cases"


def governing(result: Result) -> list[Finding]:
    spec, found = result.spec, list[Finding]()
    if not (result.case_names and len(result.X)):
        return found
    combiner = Combiner(spec)
    for name in spec.outputs[: spec.needed]:
        counts = Counter(combiner.governing(name, design) for design in result.by_case[name])
        shares = [
            f"{result.case_names[case]} ({percent(count / len(result.X))})"
            for case, count in counts.most_common()
            if case is not None
        ]
        if shares:
            text = f"On the front, {name} is governed by {listed(shares)}."
            found.append(Finding(TOPIC, text))
    return found[:MOST_NAMED]

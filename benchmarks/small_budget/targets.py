"""Sums up the large problems: the gain on the last release, and the standing among the peers."""

from statistics import geometric_mean, median
from typing import Any

from peers import PEERS, RELEASE
from scoring import COUNTS, MILESTONES

from vede.analysis.tables import Table

Runs = dict[tuple[str, str], list[dict[str, Any]]]  # by contestant and problem, one for each seed
RIVALS = [peer for peer in PEERS if peer != RELEASE]
LEAST_MISSING = 0.005  # the reference fronts are no more exact than this
LEVEL = 0.01


def _medians(runs: Runs, who: str, name: str) -> dict[int, float]:
    """The median score at each milestone, over the runs that reached it."""
    curves = [dict(zip(COUNTS, r["curve"], strict=False)) for r in runs.get((who, name), [])]
    scores = {count: [c[count] for c in curves if count in c] for count in MILESTONES}
    return {count: median(values) for count, values in scores.items() if values}


def against_release(runs: Runs, algorithm: str, names: list[str]) -> Table:
    cases = []
    for name in names:
        own = _medians(runs, algorithm, name)
        for count, old in _medians(runs, RELEASE, name).items():
            ratio = max(1 - own[count], LEAST_MISSING) / max(1 - old, LEAST_MISSING)
            cases.append((count, ratio, old - own[count], name))
    rows = []
    for label in (*MILESTONES, "all"):
        if chosen := [case[1:] for case in cases if label in (case[0], "all")]:
            ratios, drops, problems = zip(*chosen, strict=True)
            worst = max(zip(drops, problems, strict=True))
            rows.append([label, len(set(problems)), geometric_mean(ratios), *worst])
    title = f"The hypervolume that {algorithm} still misses, over that which {RELEASE} misses."
    header = ["evaluations", "problems", "geometric mean", "worst drop in score", "on"]
    return Table(title, header, rows, 3)


def against_peers(runs: Runs, algorithm: str, names: list[str]) -> Table:
    rows = []
    for name in names:
        own, leads = _medians(runs, algorithm, name), []
        for peer in RIVALS:
            if theirs := _medians(runs, peer, name):
                count = max(theirs)
                leads.append((own[count] - theirs[count], peer, count))
        if leads:
            lead, peer, count = min(leads)
            rows.append([name, len(leads), peer, count, lead, "yes" if lead >= -LEVEL else "no"])
    level = sum(row[-1] == "yes" for row in rows)
    title = (
        f"On {level} of {len(rows)} problems, {algorithm} is at most {LEVEL} behind every peer, "
        "at the last of 100, 200 and 500 evaluations that the peer reached."
    )
    return Table(title, ["", "peers", "best peer", "evaluations", "lead", "level"], rows, 3)

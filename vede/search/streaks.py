"""How surprising a streak of failures is, given how often a run has failed."""

import math

LIKELY_STREAK, LIKELY_CHANCE = 3, 1e-3


def chance_of_streak(length: int, failures: int, successes: int) -> float:
    """Returns the chance that the next `length` all fail, at a rate known only from the counts."""
    a, total = failures + 1, failures + successes + 2
    logs = math.lgamma(a + length) - math.lgamma(a) + math.lgamma(total)
    return math.exp(logs - math.lgamma(total + length))


def may_be_outage(length: int, failures: int, successes: int) -> bool:
    """Whether a run that ends on this streak should not take its failures for the designs' own."""
    if length < LIKELY_STREAK:
        return False
    return not successes or chance_of_streak(length, failures, successes) < LIKELY_CHANCE

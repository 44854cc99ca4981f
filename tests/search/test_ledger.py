import numpy as np
from oracles import bowl_problem

from vede.problems.evaluation import Outcome
from vede.search.ledger import DONE, HELD, RUNNING, TWIN, WAITING, Ledger
from vede.search.output_cache import OutputCache
from vede.storage.evaluations import Evaluations, Status
from vede.storage.log import EvaluationLog, LogState

SPEC = bowl_problem(variables=1).spec


def new_ledger(size):
    log = EvaluationLog(SPEC, 4, 0, LogState(0, Evaluations.joined(SPEC, [])))
    return Ledger(log, size, OutputCache(log, None, needs_history=False))


def finish(ledger, numbers):
    values = ledger.values(numbers)
    ledger.finish(Evaluations.of(SPEC, numbers, values, Outcome(values * [2, 3], {}, 1.0)))


def test_a_design_passes_through_its_states():
    ledger = new_ledger(4)
    ledger.hold(range(4), np.array([[0.5], [0.25], [0.5], [0.25]]))
    ledger.release(range(3))
    assert ledger.states.tolist() == [WAITING, WAITING, TWIN, HELD]
    assert ledger.start(5) == [0, 1]
    ledger.put_back([0])
    finish(ledger, [1])
    assert (ledger.states.tolist(), ledger.running) == ([WAITING, DONE, TWIN, HELD], 0)
    ledger.release([3])
    assert (ledger.start(1), ledger.states.tolist()) == ([0], [RUNNING, DONE, TWIN, DONE])
    finish(ledger, [0])
    assert (ledger.done, ledger.are_done(range(4))) == ([1, 3, 0, 2], True)
    logged = ledger.log.unclosed()
    assert logged.status.tolist() == [Status.DONE] * 2 + [Status.REPEAT] * 2
    assert (
        logged.outputs.tolist() == ledger.points(range(4)).F.tolist() == [[1, 1.5], [0.5, 0.75]] * 2
    )


def test_it_grows_without_losing_a_design():
    ledger = new_ledger(3)
    for number in range(7, 60):
        ledger.make_room(range(7, number + 1))
        ledger.hold([number], np.array([[number / 100]]))
    assert ledger.values(list(range(7, 60)))[:, 0].tolist() == [n / 100 for n in range(7, 60)]

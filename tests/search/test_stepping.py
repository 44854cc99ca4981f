"""The search, driven by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_same, bowls, solve
from scripted import new_session

import vede
from vede.problems.current import Job
from vede.problems.evaluation import LocalEvaluator
from vede.storage.evaluations import Evaluations


@pytest.mark.lengthy
@settings(max_examples=60)
@given(
    st.sampled_from(["vede-adaptive", "demo", "vede1", "gde3,nsga2"]),
    st.sampled_from([(-2, 2), vede.Integer(-2, 2)]),
    st.fixed_dictionaries(
        {
            "islands": st.integers(2, 3),
            "lookahead": st.sampled_from([0, 5, 40]),
            "evaluations": st.integers(20, 150),
            "patience": st.sampled_from([None, 1]),
            "seed": st.integers(0, 99),
        }
    ),
)
def test_results_in_any_order_give_the_result_of_optimize(algorithm, variable, keywords):
    problem = vede.Problem(lambda x: None if x[0] > 1.5 else bowls(x), [variable] * 3, 2)
    keywords = {**keywords, "algorithm": algorithm, "population": 15}
    session = new_session(problem, keywords)
    search, rng = session.search, np.random.default_rng(keywords["seed"])
    out, told = [], []
    while not search.stop_reason:
        numbers = search.ask(rng.integers(6))
        if numbers and rng.random() < 0.1:
            search.ledger.put_back(numbers)
        else:
            out += numbers
        if out and rng.random() < 0.7:
            told.append(out.pop(rng.integers(len(out))))
            values = search.ledger.values(told[-1:])
            outcome = LocalEvaluator(problem)(Job(values))
            search.tell(Evaluations.of(problem.spec, told[-1:], values, outcome))
        if search.advance():
            search.close_generation()
    record = session.save(search.stop_reason)
    expected = solve(problem, **keywords)
    assert_same(vede.Result(problem.spec, record, None), expected)
    assert search.stop_reason == expected.stop_reason
    assert len(set(told)) == len(told)

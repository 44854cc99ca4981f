"""The master, driven by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_same, bowls, solve
from stepping import new_session

import vede
from vede.problems.current import Task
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
    master, rng = session.search, np.random.default_rng(keywords["seed"])
    out, told = [], []
    while not master.stop_reason:
        numbers, values = master.ask(rng.integers(6))
        if rng.random() < 0.1:
            master.put_back(numbers)
        else:
            out += zip(numbers[:, None], values[:, None], strict=True)
        if out and rng.random() < 0.7:
            number, value = out.pop(rng.integers(len(out)))
            master.tell(Evaluations.of(number, value, LocalEvaluator(problem)(Task(value))))
            told += number.tolist()
        master.step()
    record = session.save(master.stop_reason)
    expected = solve(problem, **keywords)
    assert_same(vede.Result(problem.spec, record, None), expected)
    assert master.stop_reason == expected.stop_reason
    assert len(set(told)) == len(told)

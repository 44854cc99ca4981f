"""A history is never erased, silently partial or another run's."""

import pytest
from oracles import solve

import vede

STORED = {"output": "r.h5", "resume": True}


@pytest.mark.parametrize("first", [30, 500])
def test_it_stays_on(first, capsys):
    solve(evaluations=first, history=True, **STORED)
    assert len(solve(evaluations=700, history=False, **STORED).history) == 700
    assert "stays on" in capsys.readouterr().err


def test_one_that_is_switched_on_later_says_what_it_lacks(capsys):
    solve(generations=5, history=False, **STORED)
    solve(generations=7, history=True, **STORED)
    assert "lacks the first 500" in capsys.readouterr().err
    assert "lacks the first 500" in vede.show("r.h5")
    with pytest.warns(UserWarning, match="lacks the first 500"):
        assert len(vede.load("r.h5").history) == 200


def test_a_result_has_its_own_history_or_none():
    early = [solve(evaluations=250, lookahead=150, history=True, **STORED), vede.load("r.h5")]
    later = [solve(evaluations=600, **STORED), vede.load("r.h5")]
    for result in early:
        assert result.history.X.tolist() == later[0].history.X[:250].tolist()
    solve(evaluations=600, history=True, output="r.h5", overwrite=True)
    with pytest.raises(vede.InputError, match="another run has written it"):
        later[1].history  # noqa: B018

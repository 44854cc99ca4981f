import enum
import os
import signal

import numpy as np
import pytest
from jobs import python
from oracles import Spy, assert_same, bowl_problem, bowls, solve

import vede
from vede.algorithms.catalogue import CATALOGUE


@pytest.mark.lengthy
@pytest.mark.parametrize("algorithm", [*CATALOGUE, "demo,vede2,vega"])
@pytest.mark.parametrize("lookahead", [None, 50])
def test_resuming_and_extending_give_the_bits_of_an_unbroken_run(algorithm, lookahead):
    spy = Spy(lambda x: None if x[0] > 1.5 else (*bowls(x), x[1]))
    problem = bowl_problem(spy, constraints=1)
    settings = {"population": 32, "islands": 3, "lookahead": lookahead, "history": True}
    for budget in (13, 64, 150, 151, 100, 400):
        resumed = solve(
            problem, algorithm, evaluations=budget, output="r.h5", resume=True, **settings
        )
    assert len(spy.X) + resumed.record.repeats == 400 + 5  # and a recheck on each resume
    whole = solve(problem, algorithm, evaluations=400, output="whole.h5", **settings)
    assert_same(resumed, whole)
    assert_same(vede.load("r.h5"), whole)
    assert resumed.history.X.tobytes() == whole.history.X.tobytes()


def test_what_is_left_out_is_taken_from_the_file():
    whole = solve("zdt2", "nsga2:mutations=3", population=30, islands=3, evaluations=600, seed=9)
    stop = {"callback": lambda status: status.generation == 5}
    solve(
        "zdt2",
        "nsga2:mutations=3",
        population=30,
        islands=3,
        evaluations=600,
        seed=9,
        output="r.h5",
        **stop,
    )
    assert_same(whole, vede.optimize("zdt2", output="r.h5", resume=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed changed: 1 there, but 2 now"),
        ({"population": 50}, "population changed: 100 there, but 50 now"),
        ({"islands": 2}, "islands changed"),
        ({"lookahead": 8}, "lookahead changed"),
        ({"algorithm": "gde3:F=0.6"}, "algorithm changed: 'gde3' there, but 'gde3:F=0.6' now"),
        ({"initial": [[0, 0, 0]]}, "initial points changed"),
        ({"problem": bowl_problem(variables=4)}, "number of variables changed: 3 there, but 4"),
        ({"problem": vede.Problem(bowls, [(-2, 2), (-2, 3), (-2, 2)], 2)}, "variable 'x2' changed"),
        ({"problem": vede.Problem(bowls, [(-2, 2)] * 3, {"f1": "min", "f2": "max"})}, "objectives"),
        ({"problem": bowl_problem(lambda x: bowls(x + 0.1))}, "function changed: at x1=.*f1 was"),
        ({"problem": "zdt1"}, "built-in problem changed"),
    ],
)
def test_a_change_is_refused_by_name_and_the_file_stays(change, message, tmp_path):
    solve(bowl_problem(), generations=2, output="r.h5")
    before = (tmp_path / "r.h5").read_bytes()
    with pytest.raises(vede.InputError, match=message):
        solve(**{"problem": bowl_problem(), **change}, generations=4, output="r.h5", resume=True)
    assert (tmp_path / "r.h5").read_bytes() == before


def test_edited_code_with_the_same_outputs_resumes_and_noise_can_be_let_through():
    solve(bowl_problem(), generations=2, output="r.h5")
    edited = solve(bowl_problem(lambda x: bowls(x)), generations=3, output="r.h5", resume=True)
    assert_same(edited, solve(bowl_problem(), generations=3))
    noisy = bowl_problem(lambda x: np.add(bowls(x), 1e-3))
    assert solve(noisy, generations=4, output="r.h5", resume=True, recheck=False).evaluations == 400


@pytest.mark.parametrize("swallow", [False, True])
@pytest.mark.parametrize("at", [30, 250])
def test_ctrl_c_in_python_saves(at, swallow):
    calls = []

    def simulate(x):
        calls.append(x)
        try:
            if len(calls) == at:
                os.kill(os.getpid(), signal.SIGINT)
        except BaseException:
            if swallow:
                return -1, -1
            raise
        return bowls(x)

    settings = {"generations": 5, "output": "r.h5", "resume": True}
    with pytest.raises(KeyboardInterrupt):
        solve(bowl_problem(simulate), **settings)
    assert vede.load("r.h5").stop_reason == "interrupted"
    assert vede.load("r.h5").evaluations >= at // 100 * 100
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert_same(solve(bowl_problem(simulate), **settings), solve(bowl_problem(), generations=5))


class Mode(enum.IntEnum):
    BOLD = 1


class Keeper(vede.Algorithm):
    """Keeps every kind of state, and checks it in each generation."""

    def start(self, state):
        vars(state).update(self.kept())
        state.second_name, state.same_points = state.matrix, state.population
        state.rng = np.random.Generator(np.random.MT19937(state.rng.integers(99)))
        state.bounds = state.bounds / 2

    def kept(self):
        return {
            "text": np.str_("small"),
            "empty": np.str_(""),
            "odd": "\ud800\n",
            "mode": Mode.BOLD,
            "flag": np.True_,
            "single": np.float32(0.1),
            "huge": 10**40,
            "zero": -0.0,
            "infinite": -np.inf,
            "lone": np.array(3, ">i2"),
            "none": np.empty((0, 2)),
            "matrix": np.asfortranarray(np.eye(2, 3)),
        }

    def ask(self, state, count):
        for name, value in self.kept().items():
            found = getattr(state, name)
            assert (type(found), repr(found)) == (type(value), repr(value))
        assert state.second_name is state.matrix
        assert state.matrix.flags.f_contiguous
        state.objective += 1
        return state.rng.uniform(*state.bounds, (count, 30)) / state.objective


def test_all_that_an_algorithm_may_keep_comes_back():
    for generations in (2, 3, 5):
        resumed = solve("zdt1", Keeper(), generations=generations, output="r.h5", resume=True)
    assert_same(resumed, solve("zdt1", Keeper(), generations=5))


def test_log_variables_give_the_same_bits_on_an_older_processor():
    job = """if True:
        import vede
        variables = [vede.Real(0.01, 100, log=True)] * 5
        problem = vede.Problem(lambda x: (x[0] + x[1] * x[2], x[3] * x[4] - x[0]), variables, 2)
        print(vede.optimize(problem, generations=20, seed=1).archive.X.tolist())
    """
    older = {  # emulated, by hiding its newer instructions
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4",
    }
    assert python("-c", job).stdout == python("-c", job, env=older).stdout

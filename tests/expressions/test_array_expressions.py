import math
import pickle
import random

import numpy as np
import pytest

import vede
from vede.expressions import Expression

COLUMNS = [f"k[{i}]" for i in range(12)]
KINDS = {"a": float, "head": np.ndarray, "time": np.ndarray, **dict.fromkeys(COLUMNS, float)}
NUMPY = {**vars(np), "len": lambda a: np.float64(len(a)), "norm": np.linalg.norm}
NUMPY["rms"] = lambda a, axis=None: np.sqrt(np.mean(np.square(a), axis=axis))


def designs(count, length=12):
    rng = np.random.default_rng(0)
    k, time = rng.uniform(0.5, 3, (count, 12)), np.cumsum(rng.random((count, length)), axis=1)
    values = {"a": rng.normal(size=count), "head": rng.normal(size=(count, length)), "time": time}
    return {**values, "k": k, **dict(zip(COLUMNS, k.T, strict=True))}


def one(values, row=0):
    return {name: value[row] for name, value in values.items()}


FORMS = """
    @+@ @-@ @*@ @/(2+@**2) -@ abs(@) tanh(@) maximum(@,@) where(a>0,@,@) clip(@,0,1) (@)[0] (@)[-1]
    (@)[1:] (@)[:-1] (@)[::2] (@)[::-1] (@)[:,1] (@)[1:,::2] (@)[[0,2]] (@)[20] sum(@) mean(@)
    min(@) max(@) rms(@) std(@) var(@,ddof=1) median(@) ptp(@) norm(@) prod(@) percentile(@,90)
    len(@) sum(@,axis=0) mean(@,1) max(@,axis=-1) diff(@) diff(@,2) diff(@,axis=0) cumsum(@)
    sort(@) reshape(@,(3,4)) reshape(@,(-1,2)) reshape(@,(2,2,3)) ravel(@) transpose(@)
    dot(k,ravel(@)) concatenate((@,@)) concatenate([@,@],axis=None) interp(@,time,head)
    trapezoid(@) trapezoid(@,time) trapezoid(@,dx=0.5,axis=0) time[argmax(head*a)] linspace(a,3,12)
    abs(@)*[1,2,3,4]
""".split()  # noqa: SIM905


def sentence(rng, depth):
    if not depth:
        return rng.choice(["k", "head", "time", "reshape(k,(3,4))", "a", "k[3]"])
    first, *others = rng.choice(FORMS).split("@")
    return first + "".join(f"({sentence(rng, rng.randrange(depth))}){rest}" for rest in others)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_one_design_and_a_batch_compute_what_numpy_does():
    rng, values, compared, refused = random.Random(0), designs(3), 0, 0
    for _ in range(1200):
        text = sentence(rng, 3)
        try:
            expected = [np.ravel(eval(text, NUMPY | one(values, row))) for row in range(3)]
        except (ValueError, TypeError, IndexError):
            expected = None
        try:
            expression = pickle.loads(pickle.dumps(Expression(text, KINDS)))
            each = np.array([expression(one(values, row)) for row in range(3)])
        except vede.InputError as error:
            # NumPy takes a number for an array in some places, and has empty arrays.
            causes = ("number", "too short", "takes nothing", "ddof", "one length")
            assert expected is None or any(cause in str(error) for cause in causes), text  # noqa: PT017
            refused += 1
            continue
        assert np.array_equal(expression.rows(values, 3), each, equal_nan=True), text
        assert expression.shape in (None, each.shape[1:]), text
        if expected is not None:
            np.testing.assert_allclose(each.reshape(3, -1), expected, 1e-9, 1e-12, err_msg=text)
            compared += 1
    assert compared > 500
    assert refused > 100


def test_the_roughness_of_a_grid_is_one_line():
    k = np.random.default_rng(1).uniform(0.5, 100, 36)
    pairs = [(i, i + 1) for i in range(36) if i % 6 < 5] + [(i, i + 6) for i in range(30)]
    expected = math.sqrt(sum(math.log10(k[i] / k[j]) ** 2 for i, j in pairs) / 60)
    rough = Expression("rms(diff(reshape(log10(k), 6, 6), axis=(0, 1)))", {"k": np.ndarray})
    assert rough({"k": k}) == pytest.approx(expected, rel=1e-14)


def test_the_sum_of_a_variable_adds_from_left_to_right():
    values = dict.fromkeys(COLUMNS, 1.0) | {"k[0]": 2.0**53}
    assert Expression("sum(k)", KINDS)(values) == 2.0**53 != np.sum(list(values.values()))


def test_it_names_only_what_it_reads():
    assert Expression("sum(k[::6]) + head[-1] * pi", KINDS).names == {"k[0]", "k[6]", "head"}
    both = Expression("max(both[:, -1]) + both[0][1]", {**KINDS, "both": ["head", "time"]})
    assert both.names == {"head", "time"}
    assert both({"head": [1, 2, 3], "time": [4, 5, 6]}) == 8


def test_a_large_batch_is_computed_in_steps_and_may_share_values():
    values = designs(300, 2000)
    values |= {"a": 2.0, "time": values["time"][:1]}
    found = Expression("a * trapezoid(head, time)", KINDS).rows(values, 300)
    assert np.array_equal(found, 2 * np.trapezoid(values["head"], values["time"]))
    assert Expression("1 + 1", {}).rows({}, 2).tolist() == [2, 2]
    assert Expression("diff(head)", KINDS).rows(designs(0), 0).shape == (0, 11)


def test_a_row_that_cannot_be_computed_is_nan():
    values = designs(3)
    values["head"][1, 4] = values["time"][1, 0] = math.nan
    for text in ("sort(head)[0]", "time[argmin(head)]", "interp(1, time, k)", "max(head > 0)"):
        assert np.isnan(Expression(text, KINDS).rows(values, 3)).tolist() == [False, True, False]
    for text in ("head[12]", "interp(1, -time, k)", "sum(head[1:] * k)", "k[a]"):
        assert np.isnan(Expression(text, KINDS).rows(values, 3)).tolist() == [True] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k[12]", r"an array of 12 has no \[12\]"),
        ("head[-13]", r"an array of 12 has no \[-13\]"),
        ("k[1:] - k", "an array of 11 and an array of 12 do not fit"),
        ("head[1:] - time", "an array of 11 and an array of 12 do not fit"),
        ("reshape(k, 5, 2)", "cannot be reshaped to 5 by 2"),
        ("k[5:2]", "takes nothing"),
        ("k[::0]", "a step other than 0"),
        ("k[0.5]", "whole number"),
        ("k[:a]", "cannot depend on a name"),
        ("a[0]", "a number has no elements"),
        ("head[time > 1]", r"write where\("),
        ("mean(a)", "takes an array"),
        ("sum(reshape(k, 3, 4), 0)", "axis=0"),
        ("mean(k, axis=1)", "has no axis 1"),
        ("diff(k, order=2)", r"diff\(a, n, axis\).*'order'"),
        ("k.reshape(3, 4)", "a function's name alone"),
        ("linspace(0, 1, 1e9)", "limit of 5,000,000"),
        ("reshape(linspace(0, 1, 1e6), -1, 1) * head", "limit of 5,000,000"),
        ("k" + "[:]" * 60, "nested more than 50"),
    ],
)
def test_an_error_names_the_cause(text, message):
    with pytest.raises(vede.InputError, match=message):
        Expression(text, KINDS)(one(designs(1)))

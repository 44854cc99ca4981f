import math
import pickle
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vede
from vede.expressions import Expression
from vede.expressions.elementwise import ELEMENTWISE

KINDS = {"a": float, "n": int, "yield": float, "metal": str}
VALUES = {"a": 1.5, "n": 3, "yield": 250.0, "metal": "steel"}
PYTHON = {**vars(math), "abs": abs, "min": min, "max": max, "round": round, "int": int}
PYTHON["sign"] = np.sign


def sentence(rng, depth):
    if not depth or rng.random() < 0.15:
        return rng.choice(["a", "n", "pi", "2.", ".5", "1e-1", "3.0", "0.25E+1"])
    left, right = sentence(rng, depth - 1), sentence(rng, depth - 1)
    name, (_, count) = rng.choice([item for item in ELEMENTWISE.items() if item[0] in PYTHON])
    sign = rng.choice(["+", "-", "*", "/", "**", "<", ">=", "!=", " - ", "* "])
    call = f"{name}({left})" if count == 1 else f"{name}({left}, {right})"
    return rng.choice([f"{left}{sign}{right}"] * 4 + [f"({left})", f"-{left}", call])


def test_it_computes_what_python_does():
    rng, compared = random.Random(0), 0
    for _ in range(3000):
        text = sentence(rng, 3)
        try:
            expected = float(eval(text, {**PYTHON, "a": 1.5, "n": 3.0}))
        except (ArithmeticError, ValueError, TypeError):
            continue
        ours = float(Expression(text, KINDS)(VALUES))
        # Python may go on in complex numbers, or skip the end of a chain of comparisons.
        if not (math.isnan(ours) and re.search(r"\*\*|[<>=]", text)):
            assert ours == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True), text
            compared += 1
    assert compared > 2000


PIECES = ["a", "n", "metal", "'x'", '"', "(", ")", ",", "**", "-", "==", "<", "1", ".", "e", " "]
PIECES += ["max", "sqrt", "__import__", "[", "^", "\n", "²", "9" * 400, "/"]
PIECES += ["]", ":", "="]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=20))
def test_any_text_is_refused_or_gives_a_number(text):
    try:
        expression = Expression(text, KINDS)
    except vede.InputError:
        return
    value = pickle.loads(pickle.dumps(expression))(VALUES)
    assert value.shape == expression.shape
    assert expression.kind is float or np.all(~np.isfinite(value) | (value == np.trunc(value)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('touch hit')", "unknown function '__import__'"),
        ("a.real", "unexpected '.'"),
        ("a^2", r"a power is written \*\*"),
        ("2 a", "unexpected 'a'"),
        ("sqrt(a", "ends too soon"),
        ("yeild", "Did you mean 'yield'"),
        ("atan2(a)", "takes 2, not 1"),
        ("metal * 2", "text can only be compared"),
        ("metal == 2", "text can only be compared"),
        ("(" * 60 + "a" + ")" * 60, "nested more than 50"),
        ("a+" * 1001, "2,000 characters"),
    ],
    ids=range(11),
)
def test_what_is_refused(text, message):
    with pytest.raises(vede.InputError, match=message):
        Expression(text, KINDS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("yield / 1D2", 2.5),
        ("7.8 * (metal == 'steel') + 2.7 * (metal != \"steel\")", 7.8),
        ("9 ** 9 ** 9 ** 9", math.inf),
        ("max(sqrt(-a), 1)", math.nan),
        ("log(-a) < 1", math.nan),
        ("+".join("a" * 999), 1498.5),
    ],
    ids=range(6),
)
def test_values(text, expected):
    assert float(Expression(text, KINDS)(VALUES)) == pytest.approx(expected, nan_ok=True)

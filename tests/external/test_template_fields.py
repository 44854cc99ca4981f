import pytest
from hypothesis import given
from hypothesis import strategies as st

from vede.external.template import Template, shortened
from vede.problems.faults import EvaluationFailed


def filled(text, **values):
    return Template(text, {name: [value] for name, value in values.items()}).fill(values)


def test_templates_keep_whole_numbers_whole():
    text = "{{2 * n + 1:03d}} {{ n / 2 }} {{ceil(a)}} {{2 * a:.4f}} {{n ** 2}} {{n ** -1:.1f}}"
    assert filled(text, n=3, a=1.5) == "007 1.5 2 3.0000 9 0.3"
    assert filled("{{wall-1}} {{wall - 1}}", **{"wall-1": "name", "wall": 3}) == "name 2"
    with pytest.raises(EvaluationFailed, match=r"\{\{1 / a\}\} is inf"):
        filled("{{1 / a}}", a=0.0)


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_number_takes_twenty_characters_at_most_and_keeps_what_fits(value):
    text = filled("{{x}}", x=value)
    assert len(text) <= 20
    assert abs(float(text) - value) <= 5e-13 * abs(value)
    assert text == repr(value) or len(repr(value)) > 20


def test_a_short_exponent_saves_a_digit():
    assert shortened(3.732501497071616e-09) == "3.732501497071616e-9"


def test_a_slice_or_an_array_expression_is_written_element_by_element():
    k = {f"k[{i}]": 10 * i for i in range(4)}
    assert filled("{{k[1:3]}}|{{k[::-2]:03d}}|{{k / 4:.1f}}|{{k[-1]}}", **k) == (
        "10 20|030 010|0.0 2.5 5.0 7.5|30"
    )
    assert Template("{{k[:2]}}", {name: [0] for name in k}).names == {"k[0]", "k[1]"}

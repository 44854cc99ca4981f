import pytest
from jobs import ROOT, python


@pytest.mark.lengthy
@pytest.mark.parametrize("first_seed", [0, 1000])
def test_no_mix_of_stops_and_kills_changes_anything_in_a_result(first_seed):
    assert "'runs'" in python(ROOT / "tests/interruptions.py", first_seed, 25, timeout=280).stdout

from pathlib import Path

import pytest
from jobs import ROOT, vede_run, write

import vede

DESCRIPTION = """
command = "echo {{x}} {{1 - x}}"
objectives = ["a", "b"]
variables.x = [0, 1]
[search]
algorithm = "nsga2"
population = 6
evaluations = 12
front-size = 3
output = "named.h5"
resume = true
workers = 2
"""


def settings(*names):
    result = vede.load("named.h5")
    return result.settings["algorithm"][0]["name"], *(result.settings[name] for name in names)


@pytest.mark.lengthy
def test_the_table_gives_what_is_left_out_and_flags_win():
    path = write("p.toml", DESCRIPTION)
    vede_run(path, "--no-output")
    assert not list(Path().glob("*.h5"))
    assert len(vede.optimize(path, evaluations=8).F) == 3
    assert settings("population", "evaluations") == ("nsga2", 6, 8)
    vede_run(path, "--overwrite", "--algorithm", "gde3", "--population", 4, ranks=3)
    assert settings("population", "evaluations") == ("gde3", 4, 12)


@pytest.mark.lengthy
def test_on_resuming_only_an_edited_entry_counts():
    vede_run(write("p.toml", DESCRIPTION), "--algorithm", "gde3", "--population", 4)
    vede_run(write("p.toml", DESCRIPTION.replace("= 12", "= 20")), ranks=2)
    assert settings("population", "evaluations") == ("gde3", 4, 20)
    with pytest.raises(vede.InputError, match="population changed: 4 there, but 8 now"):
        vede.optimize(write("p.toml", DESCRIPTION.replace("= 6", "= 8")))


@pytest.mark.lengthy
def test_a_run_of_the_users_own_algorithm_resumes():
    own = DESCRIPTION.replace("nsga2", f"{ROOT}/examples/own_algorithm.py:Steps")
    for budget in (12, 18):
        assert vede.optimize(write("p.toml", own), evaluations=budget).evaluations == budget

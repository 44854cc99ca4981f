"""Real programs from Debian's packages, with outputs that were known beforehand."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from jobs import ROOT, python, require_program, vede_run, write
from oracles import solve

import vede

AEROFOIL = ROOT / "examples/aerofoil/aerofoil.toml"
CANTILEVER = ROOT / "examples/cantilever/cantilever.toml"


def tried(*words, **options):
    return json.loads(python("-m", "vede", "try", *words, "--json", **options).stdout)


@pytest.mark.lengthy
def test_xfoil():
    require_program("xfoil")
    outputs = tried(AEROFOIL, "camber=2", "position=4", "thickness=12", "alpha=4")["outputs"]
    assert [outputs[name] for name in ("CL", "CD", "Cm")] == [0.7146, 0.00693, -0.0573]
    unconverged = "camber=8", "position=2", "thickness=13", "alpha=14.6895"
    assert "Convergence failed" in tried(AEROFOIL, *unconverged, status=1)["failure"]
    vede_run(AEROFOIL, "--evaluations", 24, "--seed", 1, ranks=3)
    result = vede.load("aerofoil.h5")
    assert result.feasible
    assert np.array_equal(result.outputs["glide"], result.F[:, 0] / result.F[:, 1])
    assert ((result.outputs["Cm"] >= -0.15) & (result.outputs["Cm"] < 0.05)).all()


@pytest.mark.lengthy
def test_calculix():
    require_program("ccx")
    both = tried(CANTILEVER, "root=40", "tip=20", "width=20")
    known = {"mass": 2.355, "sag": 3.95202, "stress": 99.9725, "volume": 3e5}
    assert both["fidelities"][0]["outputs"] == pytest.approx(known, rel=2e-6)
    assert 1 < both["outputs"]["sag"] / known["sag"] < 1.01
    vede_run(CANTILEVER, "--simulations", 16, "--seed", 1, ranks=3)
    result = vede.load("cantilever.h5")
    assert result.evaluations > 20
    root, tip, width = result.X.T
    assert result.outputs["volume"] == pytest.approx(250 * (root + tip) * width, rel=1e-5)
    again = tried(CANTILEVER, "--from", "cantilever.h5")["outputs"]
    assert again["sag"] == result.archive.outputs["sag"][vede.compromise(result)]


def test_calculix_reads_all_of_a_small_number(monkeypatch):
    require_program("ccx")
    monkeypatch.setattr(sys, "argv", ["mesh.py", "40", "20", "20", "1"])
    runpy.run_path(str(CANTILEVER.with_name("mesh.py")))
    deck = CANTILEVER.with_name("beam.inp").read_text()
    deck = deck.replace("*SOLID", "*DENSITY\n{{density}}\n*SOLID")
    Path("d.template").write_text(
        deck.replace("*INCLUDE, INPUT=load.inp", "*DLOAD\nEALL, GRAV, 9810., 0, 0, 1")
    )
    write(
        "d.toml",
        """
        command = "ccx d"
        copy = ["mesh.inp"]
        objectives = ["sag"]
        variables.density = [2.7e-9, 7.9e-9]
        inputs."d.inp" = "d.template"
        read.sag = { file = "d.dat", after = "displacements", column = 4, take = "max" }
        """,
    )
    population = solve("d.toml", population=6, generations=1).population
    assert pytest.approx(2.48e6, rel=0.01) == population.F / population.X


def test_swmm():
    found = tried(ROOT / "examples/drain/drain.toml")
    known = {"cost": 1320.535296, "peak": 0.561, "flood": 1.056, "excess": 0.056, "level": 1.57}
    assert {name: found["outputs"][name] for name in known} == pytest.approx(known)
    assert found["by_case"]["flood"] == {"short": 0.001, "long": 0, "extreme": 1.056}
    assert found["by_case"]["hours_flooded"]["long"] == 0
    assert found["governing"]["excess"] == "extreme"


@pytest.mark.lengthy
def test_modflow_is_calibrated_to_the_noise_of_its_measurements():
    require_program("mf6")
    aquifer = ROOT / "examples/aquifer/aquifer.toml"
    outputs = tried(aquifer)["outputs"]
    table = np.genfromtxt(aquifer.with_name("measured.csv"), delimiter=",", skip_header=1)
    curves = np.reshape(outputs["head"], (-1, 4)).T
    misses = [np.interp(table[:, 0], outputs["time"], curve) for curve in curves] - table[:, 1:].T
    assert outputs["misfit"] == pytest.approx(np.nanmean(misses**2) ** 0.5)
    vede_run(aquifer, "--population", 4, "--output", "r.h5", ranks=3)
    assert vede.load("r.h5").F[:, 0].min() < 0.025 < outputs["misfit"] / 10

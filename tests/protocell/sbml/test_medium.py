"""A medium is exported as a second compartment, and can be added to imported chemistry."""

import libsbml
import numpy as np
import pytest
from numpy.testing import assert_allclose

from protocell import Encounter, Event, Model, ModelError, ProtocellWarning, Reaction
from protocell.ode import solve_ode
from protocell.sbml import write_sbml

MODEL = Model(
    species={"X": 5},
    parameters={"n": 200},
    derived={"level": "S * cells"},
    medium={"volume": 8, "species": {"S": "2 * n", "NAD+": 30}, "release": {"X": "S"}},
    volume={"initial": 3},
    reactions=[
        Reaction("X + S -> 2 X", rate=0.02),
        Reaction("S -> NAD+", propensity="level / 2", delay={"mean": 0.5, "steps": 2}),
        Reaction("X ->", rate="`NAD+` / 50"),
        Reaction("S + NAD+ -> S", rate=0.01, site="medium"),
    ],
    events=[
        Event(at=1, every=1, site="medium", set={"S": "S + 40"}),
        Event(when="S > 400", site="medium", set={"NAD+": "poisson(2)"}),
        Event(when="S < 48", set={"X": "X + 3"}),
    ],
    encounters=[Encounter(rate=1, outcome="mix")],
)


def test_an_exported_medium_reads_back_with_the_same_rate_equations(tmp_path):
    left_out = r"encounters, the other cells \(cells is 1\), release .* counts: NAD\+ in event #2"
    with pytest.warns(ProtocellWarning, match=left_out):
        write_sbml(MODEL, tmp_path / "out.xml")
    document = libsbml.readSBML(str(tmp_path / "out.xml"))
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert [error.getMessage() for error in errors if error.isError()] == []
    written = document.getModel()
    assert written.getCompartment(written.getSpecies("S").getCompartment()).getSize() == 8

    times, back = np.linspace(0, 3.5, 11), Model.load(tmp_path / "out.xml")
    ours, theirs = (solve_ode(model.with_values(n=199), times=times) for model in (MODEL, back))
    for name, written_name in {"X": "X", "S": "S", "NAD+": "NAD_plus", "level": "level"}.items():
        assert_allclose(theirs[written_name], ours[name], rtol=1e-6, atol=1e-6)


ADDED = """
[chemistry]
file = "cell.xml"
set = { S = 60 }
[medium]
volume = 2
species = { S = 10 }
[[reactions]]
equation = "S -> X"
rate = 2
[[encounters]]
rate = 1
set = { X = "other(X)" }
"""


def test_imported_chemistry_takes_a_medium_and_encounters(tmp_path):
    decay = Model(species={"X": 0}, reactions=[Reaction("X ->", rate=1)])
    write_sbml(decay, tmp_path / "cell.xml")
    (path := tmp_path / "model.toml").write_text(ADDED)
    model = Model.load(path)
    assert len(model.encounters) == 1
    assert_allclose(solve_ode(model, times=[2])["X"], 60 * 2 * np.exp(-2))
    path.write_text(ADDED.replace("S = 10", "S = 10, X = 1"))
    with pytest.raises(ModelError, match=r"medium\.species\.X: the SBML file has this name too"):
        Model.load(path)

"""An export holds each rule that is written as an expression, or says that it does not."""

import libsbml
import numpy as np
import pytest
from numpy.testing import assert_allclose

from protocell import Model, ProtocellWarning, Reaction
from protocell.ode import solve_ode
from protocell.sbml import write_sbml
from tests.support import EXAMPLES

TIMES = np.linspace(0, 3.3, 4)


def written(model, folder):
    """Export a model, and have libsbml validate the file."""
    write_sbml(model, folder / "out.xml")
    document = libsbml.readSBML(str(folder / "out.xml"))
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert [error.getMessage() for error in errors if error.isError()] == []
    return folder / "out.xml"


def model_with(*reactions, **tables):
    return Model(
        species={"A": "4 * n", "B": 10}, parameters={"n": 5}, reactions=reactions, **tables
    )


SAME = {
    "delay": model_with(
        Reaction("A + B -> 3 B", rate=0.01, delay={"mean": "n / 2", "steps": 3}, set={"A": "A + 2"})
    ),
    "increment": model_with(Reaction("A -> B", rate=1, set={"B": "2 * n + B"})),
    "formula": model_with(
        Reaction("A -> 2 B", rate=0.1, site="surface"),
        Reaction("-> A", propensity="birth_volume + generation + daughter + 9 / volume"),
        volume={"formula": "molecules / 10", "surface": "B / 7"},
        birth={"set": {"B": "B + 5"}},
    ),
    "birth": model_with(
        Reaction("-> A", propensity="n * birth_volume * surface"),
        container={"species": "B", "density": 4},
        division={"rule": "none"},
        birth={"set": {"n": "n + 1", "B": "A"}},
    ),
    "every": model_with(
        events=[
            {"at": 0, "every": 0.5, "set": {"A": "A + 1"}},
            {"at": 0, "every": 0.7, "set": {"B": "B + 1"}, "at_start": False},
        ]
    ),
    "condition": model_with(events=[{"when": "sin(3 * age) > 0.5", "set": {"A": "2 * A"}}]),
}
GROWING = model_with(
    Reaction("-> A", rate=2),
    volume={"law": "exponential", "rate": "n / A"},
    events=[{"at": 1, "set": {"n": -3}}],
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAME)
def test_the_import_has_the_same_rate_equations(tmp_path, name):
    back = Model.load(written(SAME[name], tmp_path))
    ours, theirs = (solve_ode(model, times=TIMES) for model in (SAME[name], back))
    for species in "AB":
        assert_allclose(theirs[species], ours[species], rtol=1e-7)


@pytest.mark.validation
@pytest.mark.parametrize("model", [*SAME.values(), GROWING], ids=[*SAME, "growing"])
def test_libroadrunner_finds_the_same_solution(tmp_path, model):
    runner = pytest.importorskip("roadrunner").RoadRunner(str(written(model, tmp_path)))
    runner.integrator.relative_tolerance, runner.integrator.maximum_time_step = 1e-9, 0.01
    theirs = runner.simulate(0, TIMES[-1], len(TIMES), ["A", "B", "cell"])
    ours = solve_ode(model, times=TIMES)
    assert_allclose(theirs, np.column_stack([ours["A"], ours["B"], ours.volume]), rtol=1e-5)


def test_what_sbml_cannot_hold_is_named(tmp_path):
    model = Model(
        species={"A<": "poisson(2.8)", "P": 0, "Q": 0},
        reactions=[Reaction("-> P", rate=1, set={"P": "P + geometric(10)", "Q": "Q * 2 + 1"})],
        birth={"set": {"Q": "binomial(8, 0.5)"}},
        division={"when": "P > 99"},
        death={"when": "Q > 99"},
        events=[{"at": 1, "set": {"Q": "poisson(3)"}}],
    )
    with pytest.warns(ProtocellWarning) as caught:
        path = written(model, tmp_path)
    for words in (
        "left out: division, death.",
        "left out: Q in reaction #1 (-> P).",
        "A< in [species], Q in [birth], Q in event #1, P in reaction #1 (-> P).",
    ):
        assert words in str(caught[0].message)
    assert "A&lt; in [species]" in path.read_text()
    back = Model.load(path)
    assert [back.values[name] for name in back.species] == [3, 0, 4]
    assert back.dynamics.channels[0].changes == {"P": 11}


@pytest.mark.filterwarnings("ignore::protocell.ProtocellWarning")
@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.toml")), ids=lambda path: path.stem)
def test_every_example_gives_valid_sbml(tmp_path, path):
    assert written(Model.load(path), tmp_path).exists()

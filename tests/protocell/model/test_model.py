import pickle

import numpy as np
import pytest

from protocell import Container, Model, ModelError, ProtocellWarning, Reaction
from tests.support import EXAMPLES, example, one_gmm, outside_data


@pytest.mark.parametrize("name", ["one_gmm", "two_gmm", "dilution"])
def test_the_given_models_load_as_they_are(name):
    assert Model.load(outside_data("models") / f"{name}.toml") == example(name)


def test_python_builds_what_a_file_does():
    model = Model(
        container=Container(species="C", density=200),
        species={"X": np.int64(100), "C": 1e3},
        buffered={"P": 600, "L": 500},
        parameters={"eta": 1, "alpha": 1},
        reactions=[
            Reaction("X + P -> 2 X", rate="eta", site="surface"),
            {"Equation": "X + L -> X + C", "rate": "alpha", "site": "Surface"},
        ],
    )
    assert model == example("one_gmm")
    assert hash(model) == hash(example("one_gmm"))
    assert Model(**model.to_dict()) == pickle.loads(pickle.dumps(model)) == model


def test_numbers_may_be_expressions_in_any_order():
    model = Model(species={"A": "30 * tenth"}, parameters={"tenth": "one / 10", "one": 1})
    assert model.values == {"A": 3, "tenth": 0.1, "one": 1}
    assert model.with_values(one=2).values["A"] == 6


def test_a_rate_may_be_derived_from_a_trait():
    model = one_gmm().replace(derived={"d": "-2 * eta"}, traits={"eta": {}})
    with pytest.raises(ModelError, match="rate: the value is -2"):
        model.replace(reactions=[Reaction("X ->", rate="d")])


def test_a_model_is_frozen():
    model = example("one_gmm")
    with pytest.raises(TypeError, match="with_values"):
        model.species["X"] = 5
    assert model.with_values(X=5, P=1, eta=2).values == {**model.values, "X": 5, "P": 1, "eta": 2}
    assert model.values["X"] == 100


def reaction(**fields):
    return {"reactions": [{"equation": "X -> C", **fields}]}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"species": {"X": -1, "C": 5}}, "species.X: the value is -1. Give a whole number"),
        ({"species": {"X": 2.5, "C": 5}}, "species.X: the value is 2.5. Give a whole number"),
        ({"species": {"X": 1e16, "C": 5}}, r"species.X: the value is 1e\+16"),
        ({"species": {"X": True, "C": 5}}, "species.X: True is not a number"),
        ({"species": {"X": 1, "C": 0}}, "species.C: the container starts at 0"),
        ({"species": {"X": 1, "C": 1, "a b": 1}}, "species: 'a b' cannot be a name"),
        ({"species": {"X": 1, "C": 1, "P": 1}}, r"buffered.P: it is also in \[species\]"),
        ({"species": {f"S{i}": 1 for i in range(10_001)}}, "species: there are more than 10,000"),
        ({"reactions": [Reaction("X ->", rate=1)] * 200_001}, "more than 200,000"),
        ({"species": {"X" * 201: 1}}, "too long. Keep to 200"),
        ({"speceis": {}}, "unknown key 'speceis'. Did you mean 'species'"),
        ({"container": {"species": "C", "density": 0}}, "container.density: the value is 0"),
        ({"container": {"species": "C", "densty": 1}}, "container: .* Did you mean 'density'"),
        ({"container": {"species": "C"}}, "container: the key 'density' is missing"),
        ({"container": {"species": "c", "density": 1}}, "container.species: .* Did you mean 'C'"),
        ({"volume": {}}, r"volume: \[container\] already sets"),
        ({"parameters": {"eta": "alpha", "alpha": "eta"}}, "defined through itself"),
        ({"parameters": {"eta": "X", "alpha": 1}}, "parameters.eta: 'X' cannot be used here"),
        ({"parameters": {"eta": float("nan"), "alpha": 1}}, "parameters.eta: the value is nan"),
        ({"reactions": {"equation": "X ->"}}, "reactions: .*double brackets"),
        (reaction(), "reactions #1: give either rate"),
        (reaction(rate=-1), "reactions #1.rate: the value is -1"),
        (reaction(rate="etta"), "unknown name 'etta'. Did you mean 'eta'"),
        (reaction(rate="X"), "'X' cannot be used here.* propensity"),
        (reaction(rate=1, site="surfce"), "site: .* Did you mean 'surface'"),
        (reaction(propensity=1, site="surface"), "would have no effect"),
        (reaction(rate=1, equation="X <-> C"), "reverse_rate go together"),
        (reaction(rate=1, equation="Y -> C"), "reactions #1.equation: .*'Y'"),
        (reaction(rate=1, equation="X -> 1001 C"), "from 1 to 1000"),
        (reaction(rate=1, equation="21 X -> C"), "more than 20 reactant"),
        ({"division": {"rule": "timer"}}, "needs a target"),
        ({"division": {"rule": "timer", "target": 1, "rate": 1}}, "division.rate: .* takes no"),
        ({"division": {"rule": "timer", "target": "X"}}, "division.target: 'X' cannot"),
        ({"container": None, "division": {"rule": "adder", "target": 1}}, "volume that grows"),
        ({"division": {"target": 1}}, "division.target: one molecule meets"),
        ({"division": {"rule": "sizer", "target": 0.005}}, "Give more than 0.005"),
        ({"species": {"X": 0, "C": 5}, "division": {"species": "X"}}, "cannot double"),
        ({"partition": {"noise": 0.6}}, "partition.noise: no share"),
        ({"partition": {"species": {"C": "even"}}}, "container is split by share"),
        ({"division": {"species": "X"}, "partition": {"species": {"X": "copied"}}}, "without end"),
        ({"death": {"essential": ["P"]}}, "death.essential: 'P' is not a species"),
        ({"traits": {"X": {}}}, "traits: 'X' is not a parameter"),
        ({"traits": {"eta": {"max": 0.5}}}, "outside its bounds"),
        ({"events": [{"set": {"X": 1}}]}, "events #1: give either at"),
        ({"events": [{"when": "sin(time) == 0", "set": {"X": 1}}]}, "changes smoothly"),
        ({"events": [{"at": 1, "set": {"Q": 1}}]}, "events #1.set.Q"),
        ({"run": {"until": True}}, "run.until: found true"),
        ({"run": {"max_cell": 5}}, "run: .* Did you mean 'max_cells'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_give_place_value_and_remedy(parts, message):
    with pytest.raises(ModelError, match=message):
        one_gmm().replace(**parts)


def test_a_files_error_names_it(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text((EXAMPLES / "one_gmm.toml").read_text().replace("X = 100", "X = 2.5"))
    with pytest.raises(ModelError, match=r"bad\.toml: species\.X: the value is 2\.5"):
        Model.load(path)


def test_a_container_that_nothing_makes_is_a_warning(tmp_path):
    path = tmp_path / "idle.toml"
    path.write_text((EXAMPLES / "one_gmm.toml").read_text().replace("X + C", "X"))
    with pytest.warns(ProtocellWarning, match=r"idle\.toml: reactions: none makes C"):
        Model.load(path)


def test_a_model_shows_itself_as_text():
    model = one_gmm().replace(title="<b>$x$</b>")
    assert "X=100" in repr(model)
    assert "X + P -&gt; 2 X" in model._repr_html_()
    assert "<b>$" not in model._repr_html_()

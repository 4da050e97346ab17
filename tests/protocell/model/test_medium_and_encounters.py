"""The tables [medium] and [[encounters]]: the propensities that they give, and bad input."""

import math

import pytest

from population import Population
from protocell import InputError, Model, ModelError, Reaction
from protocell.expressions.expression import evaluate
from protocell.model.dynamics import Role
from tests.support import example

CELL = """
species = { X = 1 }
parameters = { k = 1, eta = 1 }
derived = { level = "X + 1" }
traits = { eta = {} }
volume = { law = "linear", rate = 1 }
"""
MEDIUM = "[medium]\nvolume = 10\nspecies = { S = 50 }\n"
VESSEL_REACTION = '[[reactions]]\nsite = "medium"\n'
VESSEL_EVENT = '[[events]]\nsite = "medium"\n'
MEETING = "[[encounters]]\nrate = 1\n"


@pytest.fixture
def load(tmp_path):
    def read(text):
        (path := tmp_path / "model.toml").write_text(CELL + text)
        return Model.load(path)

    return read


@pytest.fixture
def refusal(load):
    def read(text):
        with pytest.raises(ModelError) as caught:
            load(text)
        message = str(caught.value).partition("model.toml: ")[2]
        assert "`" not in message
        return message

    return read


def first_propensity(model):
    dynamics = model.dynamics_as(Role.ALONE)
    return evaluate(dynamics.channels[0].propensity, dynamics.lookup(dynamics.first_state()))


X, S, T, P, V, W, K = 7, 50, 20, 3, 2, 10, 0.3  # V is the cell's volume, and W the medium's


@pytest.mark.parametrize(
    ("equation", "site", "expected"),
    [
        ("S -> X", "bulk", K * S / W),
        ("X -> S", "bulk", K * X),
        ("X + S -> 2 X", "bulk", K * X * S / W / V),
        ("2 S -> X", "bulk", K * math.comb(S, 2) / W**2 / V),
        ("2 X + S + T ->", "bulk", K * math.comb(X, 2) * S * T / W**2 / V**3),
        ("P + S -> X", "bulk", K * P * S / W / V),
        ("S -> X", "surface", K * S / W * V ** (2 / 3)),
        ("X + S -> 2 X", "surface", K * X * S / W * V ** (2 / 3 - 1)),
        ("-> S", "medium", K * W),
        ("S -> T", "medium", K * S),
        ("S + T ->", "medium", K * S * T / W),
        ("2 S ->", "medium", K * math.comb(S, 2) / W),
    ],
)
def test_mass_action(equation, site, expected):
    model = Model(
        species={"X": X},
        buffered={"P": P},
        volume={"initial": V},
        medium={"volume": W, "species": {"S": S, "T": T}},
        reactions=[Reaction(equation, rate=K, site=site)],
    )
    assert first_propensity(model) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("site", ["bulk", "medium"])
def test_a_law_reads_a_concentration_and_waits_for_its_reactants(site, load):
    model = load(f'{MEDIUM}[[reactions]]\nequation = "2 S ->"\npropensity = "S"\nsite = "{site}"')
    assert first_propensity(model) == pytest.approx(5)
    assert first_propensity(model.with_values(S=1)) == 0


def test_unusual_names_in_the_medium(load):
    medium = '[medium]\nvolume = 2\nspecies = { time = 6, "NAD+" = 10, cells = 4 }\n'
    reaction = '[[reactions]]\nequation = "time + NAD+ -> X"\n'
    assert first_propensity(load(f"{medium}{reaction}rate = 1")) == 15
    model = load(f'{medium}{reaction}propensity = "time * `NAD+` * cells"')
    assert first_propensity(model) == 3 * 5 * 2
    assert not model.dynamics.is_time_dependent


@pytest.mark.parametrize(
    ("name", "table"), [("X", "species"), ("k", "parameters"), ("level", "derived")]
)
def test_a_name_in_two_tables(name, table, refusal):
    message = refusal(f"[medium]\nspecies = {{ {name} = 1 }}")
    assert message.startswith(f"medium.species.{name}: it is also in [{table}]. Keep one")


@pytest.mark.parametrize("name", ["X", "eta", "level", "age", "volume", "generation"])
@pytest.mark.parametrize(
    ("rule", "place"),
    [
        (VESSEL_REACTION + 'equation = "S ->"\npropensity = "NAME"', "reactions #1.propensity"),
        (VESSEL_EVENT + 'when = "NAME > 1"\nset = { S = 1 }', "events #1.when"),
        (VESSEL_EVENT + 'at = 1\nset = { S = "floor(NAME)" }', "events #1.set.S"),
    ],
)
def test_the_vessel_reads_nothing_of_a_cells(rule, place, name, refusal):
    message = refusal(MEDIUM + rule.replace("NAME", name))
    assert message.startswith(f"{place}: it is the vessel's own, so it cannot read {name},")


@pytest.mark.parametrize(
    "rule",
    [
        "[birth]\nset",
        "[[events]]\nat = 1\nset",
        '[[reactions]]\nequation = "X ->"\nrate = 1\nset',
        MEETING + "set",
        MEETING + "set_other",
    ],
)
def test_a_cell_cannot_set_the_medium(rule, refusal):
    assert ".S: a cell cannot set a species of the medium" in refusal(f"{MEDIUM}{rule}.S = 1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VESSEL_REACTION + 'equation = "X ->"\nrate = 1', "#1.site: the model has no medium"),
        (VESSEL_EVENT + "at = 1\nset = { X = 1 }", "#1.site: the model has no medium"),
        (MEDIUM + VESSEL_REACTION + 'equation = "S -> X"\nrate = 1', "X, which belongs to a cell"),
        (MEDIUM + VESSEL_REACTION + 'equation = "S ->"\nrate = "eta"', "cannot read eta"),
        (MEDIUM + VESSEL_REACTION + 'equation = "S ->"\nrate = 1\nset.S = 1', "no set or delay"),
        (MEDIUM + VESSEL_EVENT + "at = 1\nset.X = 1", "'X' is not a species of the medium"),
        (MEDIUM + VESSEL_EVENT + "at = 1\nset.S = 0.5", "is 0.5. Give a whole number"),
        (MEDIUM + "feed.T = 1", "feed.T: 'T' is not a species of the medium. Choose from: S."),
        (MEDIUM + "feed.S = -1", "feed.S: the value is -1"),
        (MEDIUM + 'release.Y = "S"', "release.Y: 'Y' is not a species of the cells"),
        (MEDIUM + 'release.X = "T"', "release.X: 'T' is not a species of the medium"),
        ("[medium]\nvolume = 0\nspecies.S = 1", "medium.volume: the value is 0"),
        ("[medium]\nspecies.S = 1.5", "species.S: the value is 1.5. Give a whole number"),
        (MEETING + 'outcome = "mix"\nchance = 2', "chance: the value is 2. Give a number from 0"),
        (MEETING + 'outcome = "mix"\nchance = "-k"', "chance: the value is -1"),
        (MEETING + 'outcome = "merge"', "Choose from: mix, fuse"),
        (MEETING + 'outcome = "mix"\nset.X = 1', "give either set"),
        (MEETING, "give either set"),
        ('[[encounters]]\nrate = "X"\noutcome = "mix"', "rate: 'X' cannot be used here"),
        (MEETING + 'set.X = "other(other(X))"', "other(...) stands inside another"),
        (MEETING + 'set.X = "other(Y)"', "unknown name 'Y'"),
        ('[division]\nwhen = "other(X) > 1"', "Use it in [[encounters]] only"),
        ("[run]\ntolerance = 0.3", "run.tolerance: it is 0.3. Give a number from 0"),
        ("[run]\ntolerance = -0.1", "run.tolerance: it is -0.1"),
        ("[run]\ndilution = 2", "run.dilution: it is 2"),
        ('[run]\nfraction = "X +"', "run.fraction: it is not a number"),
    ],
)
def test_bad_input_is_named(text, words, refusal):
    assert words in refusal(text)


@pytest.mark.parametrize("scheme", ["second-order", "second-order-literal"])
@pytest.mark.parametrize(
    "tables", [{"medium": {"species": {"S": 1}}}, {"death": {"hazard": "cells"}}]
)
def test_second_order_schemes_refuse_what_cells_share(scheme, tables):
    with pytest.raises(InputError, match=r"\[medium\] or for the number of cells"):
        Population(example("one_gmm").replace(**tables), scheme=scheme)

"""A system size from the file's units, and the advice that messages give about it."""

import pytest

from population import Genealogy
from protocell import Model, ModelError, ProtocellWarning
from protocell.ode import solve_ode
from tests.protocell.sbml import documents as d

AVOGADRO = 6.02214179e23


def in_moles(amount, scale, name="X"):
    unit = d.tag("unit", kind="mole", exponent=1, scale=scale, multiplier=1)
    return (
        d.tag("unitDefinition", d.tag("listOfUnits", unit), id=f"unit_{name}"),
        d.species(name, amount, substanceUnits=f"unit_{name}"),
    )


def test_units_give_the_system_size_and_the_refusal_advises_them(load, refusal):
    parts = in_moles(1e-10, -9)
    assert 'system_size = "units"' in refusal(*parts)
    values = load(*parts, system_size="units").values
    assert (values["system_size"], values["X"]) == (pytest.approx(AVOGADRO / 1e9), 60_221)


def test_level_2_has_moles_unless_it_redefines_substance(load):
    model = load(d.species("X", 1e-18), level=2, version=4, system_size="units")
    assert model.values["X"] == 602_214


@pytest.mark.parametrize("parts", [in_moles(2, -6), [d.species("X", 2, substanceUnits="mole")]])
def test_whole_moles_are_not_silently_counts(load, parts):
    with pytest.warns(ProtocellWarning, match="mole, but are taken as counts.*too many to sim"):
        assert load(*parts).values["X"] == 2
    assert load(*parts, system_size=1).values["X"] == 2


def test_too_many_molecules_get_a_proposal(load, refusal):
    with pytest.warns(ProtocellWarning, match=r"6e\+11 molecules.*leap.*system_size = 100000\."):
        load(*in_moles(1e-3, -9), system_size="units")
    assert "--system-size 1000." in refusal(*in_moles(0.5, -3), system_size="units")


@pytest.mark.parametrize("parts", [[d.species("X", 1)], [*in_moles(1, -9), *in_moles(1, -6, "Y")]])
def test_units_that_are_missing_or_mixed_are_refused(refusal, parts):
    assert "Give the system size as a number" in refusal(*parts, system_size="units")


@pytest.mark.parametrize("size", [0, -1, "unit", float("inf"), [1]])
def test_a_system_size_that_is_none(load, size):
    with pytest.raises(ModelError, match='Give a number greater than 0, or "units"'):
        load(d.species("X", 1), system_size=size)


def test_the_ode_takes_as_many_steps_at_any_system_size(load):
    names = [f"X{n}" for n in range(9)]
    parts = [d.species(name, int(name == "X0")) for name in names]
    parts += [d.reaction(f"X{n} -> X{n + 1}", f"9 * X{n}", f"r{n}") for n in range(8)]
    small, large = (solve_ode(load(*parts, system_size=size), until=9) for size in (1e3, 1e12))
    assert len(large.time) == pytest.approx(len(small.time), rel=0.1)
    assert large["X8"][-1] / 1e12 == pytest.approx(small["X8"][-1] / 1e3, rel=1e-9)


@pytest.mark.parametrize("law", ["piecewise(3, X > 0, 0)", "3 * sqrt(X)", "3 * X / (1e-9 + X)"])
def test_the_ode_comes_to_rest_when_a_scaled_reactant_is_used_up(load, law):
    model = load(d.species("X", 1), d.species("Y", 0), d.reaction("X -> Y", law), system_size=1e9)
    assert solve_ode(model, until=5, max_steps=2000)["Y"][-1] == pytest.approx(1e9)


@pytest.fixture
def decay(tmp_path):
    path = tmp_path / "decay.xml"
    path.write_text(d.document(*in_moles(1e-10, -9), d.reaction("X ->", "X")))
    return path


def test_the_option_overrides_a_model_file_and_needs_sbml(cli, decay, tmp_path):
    toml = tmp_path / "cell.toml"
    toml.write_text('[chemistry]\nfile = "decay.xml"\nsystem_size = "units"\n')
    assert Model.load(toml).values["X"] == 60_221
    assert "60221" in cli("check", decay, "--system-size", "units").out.replace(",", "")
    assert Model.load(toml, system_size=1e13).values["X"] == 1000
    toml.write_text("[species]\nX = 1\n")
    assert "has no [chemistry] table" in cli("check", toml, "--system-size", 10).err


@pytest.mark.validation
def test_every_command_takes_a_system_size(cli, decay, tmp_path):
    def run(command, out, *options):
        result = cli(command, decay, "--system-size", "1e12", "--out", tmp_path / out, *options)
        assert result.status == 0, result.err
        return tmp_path / out

    stop = "--until", 1, "--seed", 1
    assert Genealogy.load(run("run", "run", *stop, "--no-plots"))["X_birth"][0] == 100
    assert Model.load(run("convert", "counts.xml")).values["X"] == 100
    assert ",100" in run("timecourse", "course.csv", *stop).read_text().splitlines()[1]
    assert run("sweep", "sweep", *stop, "--grid", "system_size=1e12,2e12").is_dir()

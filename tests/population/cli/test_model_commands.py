"""The commands check, new and convert, and SBML files as the model of other commands."""

import csv
import re

import pytest

from population import Genealogy
from protocell import Model
from protocell.kernel import step_source
from tests.protocell.sbml import documents as d
from tests.support import EXAMPLES, example

ONE_GMM = EXAMPLES / "one_gmm.toml"


@pytest.fixture
def check(cli, tmp_path):
    def run(text, *options):
        (tmp_path / "model").write_text(text, encoding="utf-8")
        result = cli("check", tmp_path / "model", *options)
        assert (result.status, result.err) == (0, "")
        return result.out

    return run


def test_check_gives_each_propensity_and_its_value(cli):
    out = cli("check", ONE_GMM, "--set", "X=5", "--set", "C=1600").out
    assert "eta * P * X * volume^(-1/3)  =  1500\n" in out
    assert "alpha * L * X * volume^(-1/3)  =  1250\n" in out
    assert "Total: 2750\n" in out
    assert "volume = C / 200, which is 8 in the founder." in out
    assert "When C reaches 3200." in out


def test_check_shows_what_mass_action_leaves_unsaid(check):
    out = check(
        "species = { A = 4, B = 0 }\nvolume = { initial = 2 }\nreactions = ["
        '{ equation = "A + A <-> B", rate = 3, reverse_rate = 1 },'
        '{ equation = "-> A", rate = 5 }, { equation = "2 B ->", propensity = 7 },'
        '{ equation = "A ->", propensity = "1 - A" }]'
    )
    assert "#1  2 A -> B\n      3 / 2 * A * (A - 1) * volume^(-1)  =  9\n" in out
    assert "#1  B -> 2 A  (backward)\n      1 * B  =  0\n" in out
    assert "5 * volume  =  10\n" in out
    assert "7  =  0\n      and 0 while B < 2\n" in out
    assert out.count("not a valid propensity") == 1


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ("", "Division\n  Never."),
        ('volume = { law = "linear", rate = "2 * k" }', "linearly at the rate 2 * k (= 6), from 1"),
        ('container = { species = "X", density = 1, power = 1.5 }', "(X / 1)^1.5, which is 8"),
        ('division = { rule = "timer", target = 2, noise = 0.1 }', "age reaches 2.\n  Each cell"),
        ('division = { rule = "hazard", rate = "X^2" }', "at the rate X^2 (= 16)."),
        ('division = { species = "X" }\npartition = { share = 0.3 }', "contents is 0.3."),
        ("death = { min_concentration = { X = 2 } }", "X / volume falls below 2."),
        ('death = { max_age = "k", hazard = 1 }', "age k (= 3).\n  Dies at random, at the rate 1."),
        ("death = { keep_exhausted = true }", "Kept as an inert vesicle"),
        (
            "traits = { k = { chance = 0.5, size = 2, max = 9 } }",
            "deviation 2, and keep it from 0 to 9",
        ),
        ('events = [{ at = "k", set = { X = "X + 1" } }]', "At time k (= 3): set X = X + 1."),
        ('events = [{ when = "X > 1", set = { k = 0 }, at_start = false }]', "does not fire then"),
    ],
)
def test_check_puts_each_rule_in_words(check, tables, words):
    text = f"species = {{ X = 4 }}\nparameters = {{ k = 3 }}\n{tables}\n"
    assert words in check(text + 'reactions = [{ equation = "-> X", rate = 1 }]')


def test_check_follows_the_scheme(cli, check):
    assert "no next reaction" not in cli("check", ONE_GMM).out
    assert "no next reaction" in check(ONE_GMM.read_text() + '\n[run]\nscheme = "second-order"')
    source = cli("check", ONE_GMM, "--scheme", "Second_Order", "--source").out
    assert source == step_source(example("one_gmm"), "second-order") + "\n"
    unsuited = cli("check", EXAMPLES / "bacteria.toml", "--scheme", "second-order")
    assert unsuited.status == 2
    assert "needs a [container]" in unsuited.err


@pytest.mark.validation
def test_the_starter_runs_as_it_is_and_with_every_option(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("new").status == 0
    assert cli("run", "model.toml", "--out", "plain", "--seed", 1, "--no-plots").status == 0
    assert Genealogy.load("plain").has_fate("alive").sum() == 256

    text = (tmp_path / "model.toml").read_text(encoding="utf-8")
    (tmp_path / "all.toml").write_text(re.sub("(?m)^#: ", "", text), encoding="utf-8")
    assert cli("run", "all.toml", "--out", "all", "--seed", 1, "--no-plots").status == 0
    tables = {"division", "partition", "death", "traits", "events", "medium", "encounters"}
    assert tables <= Genealogy.load("all").model.to_dict().keys()


def test_new_never_overwrites(cli, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    result = cli("new", tmp_path / "mine.toml")
    assert (result.status, (tmp_path / "mine.toml").read_text()) == (2, "mine")
    assert "already exists" in result.err


def test_convert_says_what_it_leaves_out_and_loses_nothing(cli, tmp_path):
    out = tmp_path / "new" / "cell.xml"
    result = cli("convert", ONE_GMM, "--out", out, "--set", "X=5")
    assert result.status == 0
    assert "left out: division" in result.err
    assert "--overwrite" in cli("convert", ONE_GMM, "--out", out).err
    assert "the model itself" in cli("convert", out, "--out", out, "--overwrite").err
    assert "ends in .xml" in cli("convert", out, "--out", tmp_path / "cell.toml").err
    assert Model.load(out).values["X"] == 5
    assert cli("convert", ONE_GMM, "--out", out, "--overwrite").status == 0
    assert Model.load(out).values["X"] == 100


def test_other_commands_take_sbml(cli, check, tmp_path):
    text = d.document(
        *(d.species("X", 10), d.species("S", 2, boundaryCondition=True), d.parameter("k", 1)),
        d.reaction("S -> X", "k * S", "make"),
    )
    assert "-> X  (make)\n      k * S  =  6\n" in check(text, "--set", "k=3")
    model, table = tmp_path / "model", tmp_path / "course.csv"
    assert cli("timecourse", model, "--until", 1, "--set", "k=0", "--out", table).status == 0
    last = list(csv.DictReader(table.read_text().splitlines()))[-1]
    assert (last["X-mean"], last["S-mean"]) == ("10.0", "2.0")
    assert cli("run", model, "--until", 20, "--seed", 1, "--out", tmp_path / "run").status == 0
    assert Genealogy.load(tmp_path / "run")["X_end"][0] > 10

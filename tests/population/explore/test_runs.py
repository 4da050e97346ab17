"""What the server answers to the page's requests."""

import base64
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from population import Genealogy, Moran, Population, sample_tree
from population.explore import lives, running
from population.explore.controls import describe_controls
from population.explore.plans import MOST_CELLS, check_start
from population.explore.sources import Source, landmark_source, landmarks
from tests.population.explore.client import assert_repeats, assert_same_run
from tests.support import example

pytestmark = pytest.mark.usefixtures("readers_folder")

FOR_HOURS = {"regime": "line", "max_cells": "", "until": 1e6}
LARGE_CELLS = {"C": 10**6, "X1": 10**5}


@pytest.fixture
def client(serve):
    return serve(Source(Path("examples/two_gmm.toml")))


def repeats(client, cli, answer, **options):
    """Check the answer's recipes against its download, and return that."""
    genealogy = client.genealogy(answer)
    recipe = client.ask("recipe", run=answer["run"], color="X1_birth")
    assert_repeats(cli, genealogy, **recipe, **options)
    return genealogy


def unpack(packed):
    kind = packed["type"].removesuffix("Array").lower()
    return np.frombuffer(base64.b64decode(packed["bytes"]), kind)


def start_slow_run(client, pool):
    answer = pool.submit(client.ask, "run", **client.request(values=LARGE_CELLS, **FOR_HOURS))
    while not client.ask("progress").get("time"):
        assert not answer.done(), answer.result()
        time.sleep(0.005)
    return answer


def test_the_controls_give_the_run_that_python_gives(client, cli):
    values = {"L2": 0.1 + 99.2, "X1": "2 * 4", "reactions.1.rate": 1.5}
    options = {"regime": "moran", "capacity": 12, "max_cells": "", "until": 0.01}
    answer = client.run(values=values, seed=7, founders="2e0", **options)

    model = example("two_gmm").with_values(L2=0.1 + 99.2, X1=8)
    model = model.replace(reactions=[model.reactions[0].replace(rate=1.5), *model.reactions[1:]])
    expected = Population(model, 2, seed=7, regime=Moran(12)).run(until=0.01).genealogy
    assert_same_run(repeats(client, cli, answer, draw=True), expected)
    assert np.array_equal(unpack(answer["tree"]["layout"]["end"]), expected["end_time"])

    assert cli("run", client.download(answer, "toml"), "--no-plots", "--out", "again").status == 0
    assert_same_run(Genealogy.load("again"), expected)


@pytest.mark.parametrize(
    "options",
    [
        {"regime": "free", "capacity": "", "max_cells": 20},
        {"regime": "line", "capacity": "", "seed": 10**20},
        {"regime": "turbidostat", "capacity": 8, "fraction": 0.3, "ancestors_only": "false"},
        {"regime": "chemostat", "capacity": "", "washout": 300.1},
        {"regime": "transfer", "capacity": "", "interval": 0.002, "fraction": "X1 / (X1 + 1)"},
        {"capacity": "", "founders": "", "seed": "", "until": ""},
    ],
    ids=lambda options: options.get("regime", "the file's"),
)
def test_recipes_override_the_files_run_table(serve, cli, options):
    table = 'regime = "moran"\ncapacity = 5\nfounders = 3\nuntil = 0.007\nancestors_only = true'
    path = Path("-a cell's $model.toml")
    path.write_text(f"{Path('examples/two_gmm.toml').read_text()}\n[run]\n{table}")
    client = serve(Source(path))
    genealogy = repeats(client, cli, client.run(**options))
    assert genealogy.provenance.setup.regime.name == options.get("regime", "moran")


def test_a_mistake_names_its_control(client):
    cases = [
        ({"values": {"X1": -1, "X2": 4}}, ["values", "X1"], "whole number"),
        ({"values": {"P1": "2 *"}}, ["values", "P1"], "2 *"),
        ({"values": {"reactions.2.rate": "speed"}}, ["values", "reactions.2.rate"], "speed"),
        ({"seed": 1.5}, ["options", "seed"], "whole number"),
        ({"until": "soon"}, ["options", "until"], "soon"),
        ({"founders": 10**7}, ["options", "founders"], "protocell run"),
        ({"regime": "moran"}, None, "capacity"),
    ]
    for changes, control, words in cases:
        answer = client.run(**changes)
        assert answer.get("control") == control
        assert words in answer["error"]


def test_a_run_cancels_the_one_before_it_but_not_a_later_one(client):
    earlier, later = client.request(), client.request() | {"serial": 100}
    with ThreadPoolExecutor() as pool:
        slow = start_slow_run(client, pool)
        assert client.ask("run", **earlier) == {"cancelled": True}
        assert not slow.done()
        assert client.ask("run", **later)["summary"]["fates"]["alive"] == 256
        assert slow.result() == {"cancelled": True}


def test_a_stopped_run_is_shown_and_can_be_repeated(client, cli):
    with ThreadPoolExecutor() as pool:
        slow = start_slow_run(client, pool)
        client.ask("stop")
        answer = slow.result()
    assert answer["notes"] == ["You stopped this run."]
    assert 0 < repeats(client, cli, answer).time < 1e6


def test_a_runaway_population_is_capped(client, cli):
    answer = client.run(max_cells="")
    assert "caps a run once 50,000 cells are born" in answer["notes"][0]
    assert MOST_CELLS <= len(repeats(client, cli, answer)) < 4 * MOST_CELLS


def test_a_slow_run_is_capped(client, monkeypatch):
    monkeypatch.setattr(running, "MOST_SECONDS", 0.05)
    assert "after 0.05 seconds" in client.run(values=LARGE_CELLS, **FOR_HOURS)["notes"][0]


@pytest.mark.validation
def test_a_run_that_ends_in_an_error_is_shown_up_to_then(serve, cli):
    Path("faulty.toml").write_text(
        '[species]\nX1 = 0\n[[reactions]]\nequation = "-> X1"\npropensity = "2.5 - X1"'
    )
    client = serve(Source(Path("faulty.toml")))
    answer = client.run()
    assert "-0.5" in answer["fault"]
    assert repeats(client, cli, answer, status=2)["X1_end"].tolist() == [3]


def test_a_saved_run_is_shown_as_it_is_and_its_controls_start_from_it(serve, cli):
    model, regime = example("two_gmm").with_values(L2=100), Moran(9)
    saved = Population(model, 2, seed=5, regime=regime).run(until=0.01).genealogy
    saved.save("saved/cells.parquet")
    client = serve(Source(Path("saved")))
    assert_same_run(repeats(client, cli, client.run()), saved)
    assert_same_run(repeats(client, cli, client.run(seed=5)), saved)
    other = Population(model, 2, seed=6, regime=regime).run(until=0.01).genealogy
    assert_same_run(repeats(client, cli, client.run(seed=6)), other)


def test_a_saved_run_says_what_its_controls_cannot_give(serve):
    Population(example("two_gmm"), [{"X1": 9}], seed=1).run(max_cells=4).genealogy.save("a.parquet")
    (note,) = serve(Source(Path("a.parquet"))).run()["notes"]
    assert "without the contents that its founders were given" in note


@pytest.mark.validation
def test_a_sampled_tree_opens_with_the_size_of_the_whole(serve):
    sampled = sample_tree(example("two_gmm"), until=0.015, size=10, seed=1)
    sampled.save("sample.parquet")
    client = serve(Source(Path("sample.parquet")))
    answer = client.run()
    (curve,) = answer["tree"]["curves"]
    assert unpack(curve["values"])[-1] == sampled.provenance.totals.fates["alive"] > 100
    assert "without sampling" in answer["notes"][0]
    last = int(sampled["id"][-1])
    line = client.ask("replay", run=answer["run"], cell=last, whole_line=True)
    assert np.array_equal(unpack(line["times"]), sampled.replay_line(last).time)


@pytest.mark.validation
def test_sbml_keeps_its_system_size_and_first_stops_at_a_time(serve, cli):
    assert cli("convert", "examples/bacteria.toml", "--out", "gene.xml").status == 0
    client = serve(Source(Path("gene.xml"), system_size=2))
    answer = client.run()
    genealogy = client.genealogy(answer)
    assert (genealogy.time, genealogy["mRNA_birth"].tolist()) == (100, [20])
    assert_repeats(cli, genealogy, **client.ask("recipe", run=answer["run"], color="fate"))


def test_the_files_warnings_reach_the_page(serve):
    text = f'title = "Caf\xe9"\n{Path("examples/two_gmm.toml").read_text()}'
    Path("old.toml").write_bytes(text.encode("cp1252"))
    (note,) = serve(Source(Path("old.toml"))).run(max_cells=2)["notes"]
    assert "it is not UTF-8" in note


def test_an_edit_of_the_file_gives_new_controls(client):
    request, path = client.request(), Path("examples/two_gmm.toml")
    path.write_text(f"{path.read_text()}\n[parameters]\nnew = 4")
    assert client.ask("run", **request)["reopened"]["controls"][0]["name"] == "new"
    path.write_text("[species")
    assert "two_gmm.toml" in client.ask("run", **request)["error"]


def test_a_replay_has_each_reaction_and_names_it(client):
    answer = client.run(max_cells=20)
    genealogy, cell = client.genealogy(answer), 30
    line = genealogy.replay_line(cell)
    for whole_line, expected in ((False, genealogy.replay(cell)), (True, line)):
        data = client.ask("replay", run=answer["run"], cell=cell, whole_line=whole_line)
        curves = {curve["name"]: unpack(curve["values"]) for curve in data["curves"]}
        assert np.array_equal(unpack(data["times"]), expected.time)
        assert np.array_equal(curves.pop("volume"), expected.volume)
        assert all(np.array_equal(curves[name], expected[name]) for name in ("X1", "X2", "C"))
    words = np.array(data["words"])[unpack(data["causes"])]
    births = np.char.endswith(words, "is born")
    assert list(words[births]) == [f"Cell {c} is born" for c in (*genealogy.ancestors(cell), cell)]
    rises = {name: (np.diff(line[name], prepend=0) == 1) & ~births for name in ("X1", "C")}
    assert set(words[rises["X1"]]) == {"X1 + P1 -> 2 X1"}
    assert set(words[rises["C"]]) == {"X1 + L1 -> X1 + C or X2 + L2 -> X2 + C"}
    assert "error" in client.ask("replay", run=answer["run"], cell=10**6, whole_line=False)


def test_a_life_too_long_to_hold_is_sampled_exactly(client, monkeypatch):
    monkeypatch.setattr(lives, "_MOST_TRACED", 100)
    answer = client.run(max_cells=4)
    data = client.ask("replay", run=answer["run"], cell=1, whole_line=True)
    life, times = client.genealogy(answer).replay(1), unpack(data["times"])
    expected = life["C"][np.searchsorted(life.time, times, "right") - 1]
    assert np.array_equal(unpack(data["curves"][2]["values"]), expected)
    assert "its last 1 of 2 lives" in data["note"]


@pytest.mark.parametrize("name", landmarks())
def test_a_landmark_starts_from_valid_controls(name, tmp_path, monkeypatch):
    monkeypatch.setattr("population.explore.sources.cache_folder", lambda: tmp_path)
    source = landmark_source(name)
    check_start(source)
    starts = {c["name"]: c["start"] for c in describe_controls(source, source.read())["controls"]}
    assert all(
        starts[key] == str(value) for key, value in landmarks()[name].get("start", {}).items()
    )


@pytest.mark.validation
@pytest.mark.parametrize("name", ["two_strains", "conjugation", "compartments"])
def test_recipes_repeat_runs_whose_cells_interact(serve, cli, name):
    client = serve()
    answer = client.run(name)
    genealogy = client.genealogy(answer)
    assert_repeats(cli, genealogy, **client.ask("recipe", run=answer["run"], color="fate"))
    curves = {curve["name"]: unpack(curve["values"]) for curve in answer["tree"]["curves"]}
    assert curves["Living cells"][-1] == genealogy.has_fate("alive").sum()
    for species in genealogy.medium.column_names[1:]:
        assert np.array_equal(curves[f"{species} in the medium"], genealogy.medium[species])

import json

import pytest

from population import stats
from tests.lineages import EVERY_KIND, grown, run
from tests.support import example


def saved(kind, folder):
    run(kind).save(folder / "cells.parquet")
    return folder


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_stats_prints_the_overview(cli, kind, tmp_path):
    text, data = cli("stats", saved(kind, tmp_path)), cli("stats", tmp_path, "--json")
    assert (text.status, text.err, data.status, data.err) == (0, "", 0, "")
    found = json.loads(data.out)
    assert "lifetimes" in found.pop("samples")
    assert found == stats.overview(run(kind))
    shown = dict(line.split() for line in text.out.splitlines() if line.startswith("  "))
    for key, value in found.items():
        if value is None:
            assert shown[key] == "n/a"
        else:
            assert float(shown[key].replace(",", "")) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("pairs", [3, 9, 10])
def test_stats_counts_the_pairs_and_needs_ten(cli, pairs, tmp_path):
    genealogy = grown(example("one_gmm"), max_cells=pairs + 1)
    genealogy.save(tmp_path)
    text, key = cli("stats", tmp_path, "--since", 0).out, "X_birth_sister_correlation"
    found = json.loads(cli("stats", tmp_path, "--since", 0, "--json").out)
    shown = dict(line.split() for line in text.splitlines() if line.startswith("  "))
    assert found["samples"]["pairs"][key] == int(shown["X_birth_sister_pairs"]) == pairs
    assert "at least 10 pairs" in " ".join(text.split())
    correlation = stats.relatives(genealogy, "X_birth", "sister").correlation
    expected = (None, "n/a") if pairs < 10 else (correlation, f"{correlation:.5g}")
    assert (found[key], shown[key]) == expected


def test_one_division_shows_no_spread_of_lifetimes(cli, tmp_path):
    grown(example("one_gmm"), max_cells=2).save(tmp_path)
    found = json.loads(cli("stats", tmp_path, "--json").out)
    assert (found["lifetime_mean"], found["lifetime_sd"]) == (found["time"], None)
    assert "1 division seen" in found["samples"]["lifetimes"]


def test_stats_takes_a_starting_time(cli, tmp_path):
    found = json.loads(cli("stats", saved("moran", tmp_path), "--since", 0, "--json").out)
    assert found["lifetime_mean"] == stats.lifetimes(run("moran")).mean
    assert found["lifetime_mean"] != stats.overview(run("moran"))["lifetime_mean"]


@pytest.mark.parametrize(
    ("options", "select"),
    [
        (["--format", "newick"], lambda g: g),
        (["--survivors"], lambda g: g.survivors()),
        (["--subtree", 0], lambda g: g.subtree(0)),
        (["--sample", 5], lambda g: g.reduced(g.sample(5, seed=1))),
        (["--sample", 5, "--seed", 0], lambda g: g.reduced(g.sample(5, seed=0))),
    ],
)
def test_export_writes_the_selection(cli, options, select, tmp_path):
    result = cli("export", saved("moran", tmp_path), "--out", tmp_path / "a.nwk", *options)
    selection = select(run("moran"))
    selection.export(tmp_path / "b.nwk")
    assert (result.status, result.err) == (0, "")
    assert f"{len(selection)} cells" in result.out
    assert (tmp_path / "a.nwk").read_text() == (tmp_path / "b.nwk").read_text()


def test_export_joins_several_founders_under_a_common_root(cli, tmp_path):
    apart = cli("export", saved("moran", tmp_path), "--out", tmp_path / "a.nwk")
    joined = cli("export", tmp_path, "--out", tmp_path / "b.nwk", "--common-root")
    assert "15 trees, one on each line. For ete3 or ape, add --common-root" in apart.out
    assert (joined.status, "--common-root" in joined.out) == (0, False)
    founders = (tmp_path / "a.nwk").read_text().replace(";", "").split()
    assert (tmp_path / "b.nwk").read_text() == f"({','.join(founders)})root:0.0;\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stats nowhere", "no such file"),
        ("stats . --since 5", "the run ends at"),
        ("export . --out tree.txt", "does not tell the format"),
        ("export . --out cells.parquet --format csv --overwrite", "run file"),
        ("export . --out . --format geff --overwrite", "more than a GEFF store"),
        ("export . --out a.nwk --sample 21", "from 0 to 20"),
        ("export . --out a.nwk --seed 2", "Add --sample"),
        ("export . --out a.nwk --subtree 99999999999999999999999", "for a cell"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(cli, line, message, tmp_path, monkeypatch):
    monkeypatch.chdir(saved("moran", tmp_path))
    before = (tmp_path / "cells.parquet").read_bytes()
    result = cli(*line.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]

"""Which rows a sweep takes from a folder that has been used before."""

import json
import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

from population import Genealogy, Moran, Transfer, sweep
from protocell import InputError
from tests.support import ROOT, small_cell

OPTIONS = {"seed": 1, "replicates": 2, "generations": 3}


def swept(folder, grid=None, model=None, **options):
    """The table, and how many of its rows were reused."""
    done = []
    options = OPTIONS | options | {"out": folder, "on_progress": lambda n, _: done.append(n)}
    return sweep(model or small_cell(), grid, **options), done[0]


def scaled(genealogy, factor):
    return {"value": float(np.sum(factor)) * len(genealogy)}


class Scaler:
    def __init__(self, factor):
        self.factor, self.tags, self.owner = factor, {"a", "b", "c", "d"}, self

    def __call__(self, genealogy):
        return scaled(genealogy, self.factor)

    def measure(self, genealogy):
        return self(genealogy)


class Unset(Scaler):
    def __init__(self):
        pass


def closure(factor):
    return lambda genealogy: scaled(genealogy, factor)


def wrapped(inner):
    return lambda genealogy: inner(genealogy)


MEASURES = {
    "partial": lambda factor: partial(scaled, factor=factor),
    "object": Scaler,
    "method": lambda factor: Scaler(factor).measure,
    "class attribute": lambda factor: type("Kind", (Unset,), {"factor": factor})(),
    "closure": closure,
    "list": lambda factor: closure([factor]),
    "long array": lambda factor: closure(np.r_[np.zeros(999), factor, np.zeros(999)]),
    "wrapped": lambda factor: wrapped(closure(factor)),
    "default": lambda factor: lambda genealogy, k=factor: scaled(genealogy, k),
    "keyword": lambda factor: lambda genealogy, *, k=factor: scaled(genealogy, k),
    "model": lambda factor: partial(
        lambda m, g: scaled(g, m.values["eta"]), small_cell(eta=factor)
    ),
}


@pytest.mark.parametrize("make", MEASURES.values(), ids=MEASURES)
def test_a_measure_with_other_values_is_computed_again(make, tmp_path):
    first, _ = swept(tmp_path, measure=make(1))
    second, reused = swept(tmp_path, measure=make(2))
    assert (second["value"].to_pylist(), reused) == ([2 * v for v in first["value"].to_pylist()], 0)
    assert swept(tmp_path, measure=make(1)) == (first, 2)


def test_an_equal_measure_is_reused_in_a_new_process(tmp_path):
    for name, make in MEASURES.items():
        swept(tmp_path / name, measure=make(1))
    script = (
        "import sys; from tests.population.sweeps.test_folders import MEASURES, swept\n"
        "for name, make in MEASURES.items():\n"
        "    print(swept(f'{sys.argv[1]}/{name}', measure=make(1))[1])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    out = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path], cwd=ROOT, env=environment
    )
    assert out.split() == [b"2"] * len(MEASURES)


def test_a_measure_that_cannot_be_compared_is_computed_again(tmp_path):
    measure = Scaler(1)
    measure.lock = threading.Lock()
    assert swept(tmp_path, measure=measure) == swept(tmp_path, measure=measure)


@pytest.mark.parametrize("key", ["error", "seed", "replicate", "stop_reason", "run_file"])
def test_a_measured_key_and_the_sweeps_own_column_are_both_kept(key, tmp_path):
    plain, _ = swept(tmp_path / "plain", measure=lambda _: {}, keep_runs=True)
    for _ in range(2):  # computed, then read from the journal
        table, _ = swept(tmp_path, measure=lambda _: {key: 0.5}, keep_runs=True)
        assert table.select(plain.column_names).equals(plain)
        assert table[f"{key}_measured"].to_pylist() == [0.5, 0.5]


def test_a_renamed_column_takes_no_other_ones_place():
    table, _ = swept(None, {"C": [9]}, measure=lambda _: {"seed": 1, "seed_measured": 2, "C": 3})
    expected = {"seed_measured_measured": 1, "seed_measured": 2, "C": 3, "C_value": 9}
    assert expected.items() <= table.to_pylist()[0].items()


def test_an_old_row_whose_error_a_measure_replaced_is_computed_again(tmp_path):
    options = {"measure": lambda _: {"error": 0.5}}
    table, _ = swept(tmp_path, **options)
    ending = {"stop_reason": "generations", "error": 0.5}
    lines = [json.dumps([seed, ending]) for seed in table["seed"].to_pylist()]
    (tmp_path / "finished.jsonl").write_text("\n".join(lines))
    assert swept(tmp_path, **options) == (table, 0)


@pytest.mark.parametrize(
    ("grid", "before", "after"),
    [
        ({"capacity": [3, 5]}, {"regime": Moran(5)}, {"regime": Moran(3)}),
        ({"interval": [1e-3, 2e-3]}, {"regime": Transfer(1e-3, 2)}, {"regime": Transfer(1, 2)}),
        ({"founders": [1, 2]}, {"founders": 2}, {}),
        ({"eta": [1, 2]}, {"model": small_cell(eta=2)}, {}),
    ],
    ids=["capacity", "interval", "founders", "eta"],
)
def test_a_name_can_join_and_leave_the_grid(grid, before, after, tmp_path):
    first, _ = swept(tmp_path, **before)
    assert swept(tmp_path, grid, **after)[0].equals(swept(None, grid, **after)[0])
    assert swept(tmp_path, **before) == (first, 2)
    with pytest.raises(InputError, match="differs in"):
        swept(tmp_path, **after)


def test_a_setting_is_recorded_when_it_leaves_the_grid(tmp_path):
    swept(tmp_path, {"capacity": [3, 4]}, regime=Moran(3))
    swept(tmp_path, regime=Moran(5))
    with pytest.raises(InputError, match="differs in regime"):
        swept(tmp_path, regime=Moran(3))


def test_a_sweep_is_not_taken_for_a_run(cli, tmp_path):
    swept(tmp_path)
    with pytest.raises(InputError, match=r"holds a sweep.*sweep\.csv.*--keep-runs"):
        Genealogy.load(tmp_path)
    tree = ["--kind", "tree", "--out", tmp_path / "a.png"]
    outs = {"plot": tree, "export": ["--out", tmp_path / "a.nwk"]}
    for command in ("stats", "plot", "report", "export", "resume"):
        status, _, err = cli(command, tmp_path, *outs.get(command, []))
        assert (status, "holds a sweep" in err) == (2, True)

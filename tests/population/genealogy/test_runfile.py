import errno
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import protocell
from population import Genealogy, Moran, Population
from protocell import InputError
from tests import invariants
from tests.support import small_cell


@pytest.fixture
def saved(tmp_path):
    genealogy = Population(small_cell(), 2, seed=5, regime=Moran(40)).run(generations=9).genealogy
    genealogy.save(tmp_path / "cells.parquet")
    return genealogy, tmp_path / "cells.parquet"


def test_plain_parquet_readers_see_the_columns_and_the_provenance(saved):
    genealogy, path = saved
    table = pq.read_table(path)
    assert table.to_pylist() == genealogy.table.to_pylist()
    assert table.column_names == [
        *("id", "parent", "founder", "generation", "birth_time", "end_time", "fate", "cause"),
        *("birth_volume", "end_volume", "reactions", "X_birth", "X_end", "C_birth", "C_end"),
        *("key_0", "key_1"),
    ]
    about = json.loads(pq.read_metadata(path).metadata[b"protocell"])
    assert (about["format_version"], about["setup"]["seed"], about["stop"]) == (
        1,
        5,
        {"generations": 9},
    )
    assert about["setup"]["regime"] == {"name": "moran", "capacity": 40}
    assert about["versions"]["protocell"] == protocell.__version__
    assert Genealogy.load(path.parent).provenance == genealogy.provenance


def test_the_table_takes_about_100_bytes_a_cell(saved):
    assert saved[0].table.nbytes / len(saved[0]) < 120


def rewrite(path, change):
    table = pq.read_table(path)
    pq.write_table(change(table), path)


def newer(table):
    about = json.loads(table.schema.metadata[b"protocell"]) | {"format_version": 4}
    return table.replace_schema_metadata({"protocell": json.dumps(about)})


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[pq.read_metadata(path).row_group(0).column(4).data_page_offset + 500] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "cut short"),
        (flip_a_bit, "damaged"),
        (lambda path: rewrite(path, newer), "format version 4.*Upgrade"),
        (lambda path: rewrite(path, lambda table: table.drop_columns("X_end")), "X_end"),
        (lambda path: rewrite(path, lambda table: table.slice(0, 30)), "rows"),
        (lambda path: rewrite(path, lambda table: table.sort_by("end_time")), "order"),
        (lambda path: pq.write_table(pa.table({"a": [1]}), path), "no record of a run"),
    ],
)
def test_a_bad_file_gets_a_clear_message(saved, damage, message):
    damage(saved[1])
    with pytest.raises(InputError, match=rf"cells\.parquet: .*{message}"):
        Genealogy.load(saved[1])


def test_a_full_disk_leaves_the_earlier_file_whole(saved, monkeypatch):
    genealogy, path = saved

    def fill_up(_, file, **__):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pq, "write_table", fill_up)
    with pytest.raises(InputError, match="No space left"):
        Population(small_cell(), seed=1).genealogy.save(path)
    assert list(path.parent.iterdir()) == [path]
    invariants.assert_same(Genealogy.load(path), genealogy)


def test_an_unwritable_checkpoint_is_refused_before_the_run(saved):
    population = Population(small_cell(), seed=1)
    with pytest.raises(InputError, match="cannot be written"):
        population.run(max_cells=5, checkpoint=saved[1] / "below" / "run.parquet")
    assert population.stop_reason == "not_run"


def test_replay_and_resume_refuse_a_run_that_they_cannot_reproduce(saved):
    genealogy, _ = saved
    other_keys = genealogy.table.set_column(15, "key_0", genealogy.table["key_1"])
    foreign = Genealogy(other_keys, genealogy.provenance)
    for attempt in (foreign.replay, foreign.replay_line, lambda _: Population.resume(foreign)):
        with pytest.raises(InputError, match="does not give the states that it recorded"):
            attempt(0)


def test_nothing_takes_a_runs_place_unasked(saved):
    genealogy, path = saved
    before, notes = path.read_bytes(), path.with_name("model.toml")
    notes.write_text("[species]")
    same = Population(**vars(genealogy.provenance.setup))
    for attempt, message in [
        (lambda: Population(small_cell()).run(max_cells=2, checkpoint=path), "another run"),
        (lambda: same.run(generations=1, checkpoint=path.parent), "a later stage"),
        (lambda: genealogy.subtree(5).save(path.parent), "a whole run"),
        (lambda: protocell.timecourse(small_cell(), until=1e-4).save(path), "is a run file"),
        (lambda: genealogy.save(notes), "not a run file"),
        (lambda: Genealogy.load(notes), "not a run file. Give the folder"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()
    assert (path.read_bytes(), notes.read_text()) == (before, "[species]")
    Population.resume(path).run(generations=10, checkpoint=path)
    same.run(generations=1, checkpoint=path, overwrite=True)
    assert Genealogy.load(path).provenance.totals.generation == 1


def test_a_saved_reduced_tree_keeps_where_its_root_branch_begins(tmp_path):
    clone = Population(small_cell(), seed=1).run(max_cells=64).genealogy.subtree(3)
    reduced = clone.reduced(clone.sisters()[-1])
    reduced.save(tmp_path / "reduced.parquet")
    start = Genealogy.load(tmp_path / "reduced.parquet").branch_start[0]
    assert start == clone["birth_time"][0] < reduced["birth_time"][0]

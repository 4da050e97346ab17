import csv

import numpy as np
import pytest

from protocell import InputError, Model, ProtocellWarning, Reaction, SimulationError, timecourse
from tests.support import assert_close, assert_mean, assert_variance, small_cell


def test_it_ignores_division_and_death():
    model = small_cell().replace(death={"max_age": 1e-4})
    course = timecourse(model, until=0.003, points=4, replicates=3000, seed=1)
    assert course.time.tolist() == pytest.approx([0, 0.001, 0.002, 0.003])
    assert (course.mean["X"][0], course.sd["X"][0], course.samples) == (60, 0, {})
    assert_close(course.mean["X"][-1], 60 * np.exp(1.8), course.sd["X"][-1] / np.sqrt(3000))


def test_threads_do_not_change_it_and_derived_names_are_reported():
    model = Model(
        species={"A": 30}, derived={"twice": "2 * A"}, reactions=[Reaction("A ->", rate=1)]
    )
    one, two = (
        timecourse(model, until=1, replicates=2000, seed=1, threads=threads, keep_samples=True)
        for threads in (1, 2)
    )
    assert np.array_equal(2 * one.samples["A"], two.samples["twice"])
    assert_mean(one.samples["A"][:, -1], 30 / np.e)


def test_the_file_keeps_names_as_text(tmp_path):
    timecourse(Model(species={"=A,1": 4}), until=2, points=3, replicates=2).save(tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert rows[0] == ["time", "'=A,1-mean", "'=A,1-sd"]
    assert rows[-1] == ["2.0", "4.0", "0.0"]


def test_refusals():
    with pytest.raises(InputError, match="points is 1"):
        timecourse(small_cell(), until=1, points=1)
    with pytest.raises(SimulationError, match="replicate 0 had used its budget"):
        timecourse(small_cell(), until=1, max_events=1000)


@pytest.mark.validation
def test_a_replicate_is_held_once_its_volume_is_0():
    model = Model(
        species={"A": "poisson(50)"},
        derived={"size": "volume", "concentration": "A / volume"},
        volume={"formula": "2 - time"},
        birth={"set": {"A": "A + 1000"}},
    )
    with pytest.warns(ProtocellWarning, match="400 replicates reached a volume of 0") as caught:
        course = timecourse(model, until=3, points=4, replicates=400, seed=1, keep_samples=True)
    assert len(caught) == 1
    assert course.mean["size"].tolist() == [2, 1, 0, 0]
    assert_mean(course.samples["A"][:, -1], 1050)
    assert_variance(course.samples["A"][:, -1], 50)


@pytest.mark.validation
def test_a_reaction_that_sets_no_count_is_an_error():
    model = Model(species={"A": 0}, reactions=[Reaction("-> A", rate=9, set={"A": "A - 2"})])
    with pytest.raises(SimulationError, match="sets A to -1"):
        timecourse(model, until=9, seed=1)

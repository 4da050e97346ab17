"""Curated BioModels files and the SBML semantic suite: most run, and none differs in silence.

Each archive is dealt into fifths. CI leaves out the tests with "later_fifth" in their names.
"""

import warnings
from collections import Counter
from functools import partial

import numpy as np
import pytest

from protocell import Model, timecourse
from protocell.ode import solve_ode
from tests.protocell.sbml import suites
from tests.support import assert_mean

pytestmark = pytest.mark.validation

fifths = pytest.mark.parametrize(
    "fifth", range(5), ids=["first_fifth", *(f"later_fifth_{n}" for n in range(1, 5))]
)


@pytest.fixture(scope="module")
def biomodels(tmp_path_factory):
    return suites.unpack("biomodels", tmp_path_factory.mktemp("biomodels"))


@pytest.fixture(scope="module")
def semantic(tmp_path_factory):
    return suites.unpack("semantic", tmp_path_factory.mktemp("semantic"))


def count_kinds(judge, cases):
    verdicts = list(map(judge, cases))
    assert [verdict for verdict in verdicts if verdict.kind == "wrong"] == []
    return Counter(verdict.kind for verdict in verdicts)


@fifths
def test_biomodels_agree_with_libroadrunner_or_say_why_not(biomodels, fifth):
    kinds = count_kinds(suites.judge_biomodel, biomodels[fifth::5])
    assert kinds.total() - kinds["refused"] >= 400 / 5
    assert kinds["agrees"] >= 360 / 5


@fifths
def test_semantic_cases(semantic, fifth):
    assert count_kinds(suites.judge_semantic_case, semantic[fifth::5])["agrees"] >= 560 / 5


def test_a_stiff_network_with_absent_species_does_not_stall(biomodels, monkeypatch):
    monkeypatch.setattr(suites, "solve_ode", partial(solve_ode, max_steps=2000))
    path = next(path for path in biomodels if path.stem.endswith("0574"))
    assert suites.judge_biomodel(path).kind == "agrees"


def test_the_judges_reject_rates_that_are_one_percent_off(biomodels, semantic, monkeypatch):
    monkeypatch.setattr(suites, "solve_ode", lambda m, times: solve_ode(m, times=times * 1.01))
    assert suites.judge_biomodel(biomodels[1]).kind == "wrong"
    assert suites.judge_semantic_case(semantic[0]).kind == "wrong"


@pytest.mark.parametrize(
    ("number", "size", "rewrite"),
    [
        (58, 1e5, "split term by term"),
        (54, 1e4, "split by sign"),
        (274, 1e5, "rate of"),
        (642, 1e5, "split by sign"),
        (650, 1e5, "rate of"),  # and events
        (386, 1e5, "at a time"),
        (1006, 1e5, "split by sign"),  # and delayed events
    ],
)
def test_the_mean_at_a_large_system_size_is_the_ode(biomodels, number, size, rewrite):
    path = next(path for path in biomodels if path.stem.endswith(f"{number:04}"))
    with warnings.catch_warnings(action="ignore"):
        model = Model.load(path, system_size=size)
    assert any(rewrite in reaction.name for reaction in model.reactions)
    course = timecourse(model, until=4, points=3, replicates=100, seed=1, keep_samples=True)
    limit = solve_ode(model, times=course.time)
    noisy = [name for name in model.species if np.ptp(course.samples[name][:, 1:], axis=0).all()]
    assert noisy
    for name in noisy:
        for point in (1, 2):
            assert_mean(course.samples[name][:, point], limit[name][point])

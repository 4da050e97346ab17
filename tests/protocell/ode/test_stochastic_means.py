"""The ODE against the means of the kernel and of the published test suite."""

import csv
import math

import numpy as np
from numpy.testing import assert_allclose

from protocell import Model, Protocell, Reaction, timecourse
from protocell.ode import solve_ode
from tests.master_equation import first_cycle
from tests.support import assert_close, one_gmm, outside_data


class TestAgainstTheKernel:
    def test_a_linear_model_has_the_ode_as_its_exact_mean(self):
        model = Model(
            species={"A": 5, "B": 0},
            parameters={"k": 1},
            volume={"law": "exponential", "rate": 0.5},
            reactions=[Reaction("-> A", rate=4), Reaction("A -> B", propensity="k * A * age")],
            events=[{"at": 1, "set": {"k": 3, "A": "A + 10"}}],
        )
        course = timecourse(model, until=2, points=5, replicates=20_000, seed=1)
        solution = solve_ode(model, times=course.time)
        for name in "AB":
            errors = course.sd[name] / math.sqrt(course.replicates)
            for point in range(1, 5):
                assert_close(course.mean[name][point], solution[name][point], errors[point])

    def test_a_large_cell_stays_near_the_ode(self):
        model = one_gmm(X=100_000, C=1_000_000)
        mean, variance = first_cycle(100, 1000)  # the relative variance falls as 1 / size
        error = math.sqrt(variance / 1000) / mean
        ratio = Protocell(model, seed=1).grow().time / solve_ode(model, generations=1).lifetimes[0]
        assert_close(ratio, 1, error)


def test_the_ode_is_the_published_mean_of_every_linear_dsmts_case():
    dimerisations = {"00030", "00032", "00033", "00034", "00036"}
    cases = [c for c in outside_data("dsmts").glob("0*") if c.name not in dimerisations]
    assert len(cases) == 23
    for case in cases:
        model = Model.load(case / f"{case.name}-sbml-l3v1.xml")
        solution = solve_ode(model, times=np.arange(51), divide=False)
        rows = list(csv.DictReader((case / f"{case.name}-results.csv").read_text().splitlines()))
        means = [float(row["X-mean"]) for row in rows]
        assert_allclose(solution["X"], means, rtol=1e-5, atol=1e-5, err_msg=case.name)

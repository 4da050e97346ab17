"""Small files of the kinds that published models hold, each with a known right result."""

import math
from contextlib import nullcontext

import pytest

from protocell import ModelError, ProtocellWarning, timecourse
from protocell.sbml import read_sbml
from tests.protocell.sbml import documents as d
from tests.support import assert_mean, outside_data

# The file, its options, any warning, and a species' mean count at a time.
MEANS = [
    ("empty_source", {"unlimited": ["Source"]}, "", "S", 20, 40 * (1 - math.exp(-0.5))),
    ("squared_dimer", {}, "combinatorial", "A", 1, 2.057),
    ("squared_dimer", {"combinatorial": True}, "", "A", 1, 2.447),
    ("nanomoles", {"system_size": "units"}, "60.22 molecules, rounded", "A", 1, 60 / math.e),
    ("net_law", {}, "", "B", 1, 200 / 3 * (1 - math.exp(-3))),
    ("periodic_dose", {}, "", "X", 6, 100 * sum(math.exp(-t / 2) for t in (1, 3, 5))),
    ("layout_in_level_2", {}, "slip", "X", 1, 10 / math.e),
    ("l3_missing_constant", {}, "slip", "X", 1, 10 / math.e),
    ("negative_boundary", {}, "", "X", 10, 10 * math.exp(-0.75)),
    ("infinite_parameter", {}, "", "X", 3, 3),
]


def read(name, warning="", **options):
    with pytest.warns(ProtocellWarning, match=warning) if warning else nullcontext():
        return read_sbml(outside_data("faults") / f"{name}.xml", **options)


def samples(model, name, until, replicates=4000):
    course = timecourse(
        model, until=until, points=2, replicates=replicates, seed=1, keep_samples=True
    )
    return course.samples[name][:, -1]


@pytest.mark.validation
@pytest.mark.parametrize(("file", "options", "warning", "name", "until", "mean"), MEANS)
def test_mean(file, options, warning, name, until, mean):
    assert_mean(samples(read(file, warning, **options), name, until), mean)


@pytest.mark.validation
def test_pairs_under_a_system_size_count_as_zero_below_one_unit():
    from scipy.integrate import solve_ivp

    model = read("pairs_with_system_size", "negative below one unit", system_size=1000)
    limit = solve_ivp(lambda _, a: 1 - 0.01 * max(a[0] * (a[0] - 1), 0), (0, 10), [0], rtol=1e-9)
    assert_mean(samples(model, "A", 10, 200) / 1000, limit.y[0, -1])


@pytest.mark.validation
def test_a_growing_compartment_a_trigger_linear_in_time_and_21_reactants():
    assert timecourse(read("growing_compartment"), until=4, points=2, seed=1).mean["C"][-1] == 3
    course = timecourse(read("trigger_linear_in_time"), until=25, points=26, seed=1)
    assert course.mean["X"][23:].tolist() == [0, 1, 1]
    for scheme in ({}, {"scheme": "leap"}):
        course = timecourse(read("stoichiometry_21"), until=1e3, points=2, seed=1, **scheme)
        assert (course.mean["A"][-1], course.mean["B"][-1]) == (16, 4)


def test_a_web_page_is_called_one():
    with pytest.raises(ModelError, match="it is a web page"):
        read("web_page")


def test_messages_name_the_ids_of_the_file(refusal):
    boundary = d.species("Vm", 1, boundaryCondition=True)
    parts = boundary, d.species("X", 1), d.initially("Vm", "0 / 0"), d.reaction("-> X", "Vm")
    message = refusal(*parts, system_size=10)
    assert message.startswith("species 'Vm': ")
    assert "Vm_amount" not in message

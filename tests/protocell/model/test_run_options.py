"""The run options are declared once, and every front end takes them from there."""

import dataclasses
import inspect

import pytest
import typer.main

from population import Population, sweep
from population.cli import build_app
from population.regimes import REGIMES
from protocell import InputError, Model, ModelError
from protocell.model.run_options import OPTIONS, options_for
from tests.support import small_cell


def test_each_option_is_an_argument_of_what_its_role_names():
    arguments = set(inspect.signature(Population).parameters) - {"model", "batch_size"}
    assert set(options_for("population")) == arguments
    for function in (Population.run, sweep):
        assert set(options_for("stop")) <= set(inspect.signature(function).parameters)
    settings = {field.name for regime in REGIMES.values() for field in dataclasses.fields(regime)}
    assert set(options_for("regime")) == settings


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_each_option_is_on_the_command_line(command):
    parameters = typer.main.get_command(build_app()).commands[command].params
    assert set(OPTIONS) <= {parameter.name for parameter in parameters}


def test_a_bad_value_gets_the_same_advice_in_python_and_in_a_model_file():
    with pytest.raises(InputError, match=r"until is -1\. Give a finite number, 0 or more"):
        Population(small_cell()).run(until=-1)
    with pytest.raises(ModelError, match=r"run\.until: it is -1\.0\. Give a finite number, 0 or"):
        Model(species={}, run={"until": -1})


def test_a_default_that_is_too_large_to_run_still_loads():
    assert Model(species={}, run={"max_cells": 10**10}).run.max_cells == 10**10

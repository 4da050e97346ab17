"""Judging the import on curated BioModels files and on the SBML semantic test suite.

`python -m tests.protocell.sbml.suites` judges every case, and prints the counts and the rest.
"""

import re
import tarfile
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import libsbml
import numpy as np

from protocell import Model, ModelError, ProtocellError
from protocell.ode import solve_ode
from tests.support import outside_data

TIMES = np.linspace(0, 10, 21)
AGREEMENT = 0.001  # of the largest value that each quantity takes
MANY = 1e13  # about the count that a system size gives to the most abundant species
# Words of the only warnings that explain why the rate equations differ from the file's. The second
# kind counts only if an amount does turn negative in the reference.
REASONS = "rounded to|below one unit|counted as 0|time for equality"
BELOW_ZERO = "|not fall to 0|go on removing"


class Verdict(NamedTuple):
    """`kind` is "refused", "agrees", "told" or "wrong", or "no reference" if the peer fails.

    "told" stands for results that differ, with a warning of the reason, and for an error. A case
    agrees "in part" if it also asks for the rate of a reaction, which a model does not report.
    """

    case: str
    kind: str
    detail: str = ""


def unpack(archive, folder):
    """Unpack "biomodels" or "semantic", and list its cases."""
    with tarfile.open(outside_data("suites") / f"{archive}-even.tar.xz") as packed:
        packed.extractall(folder, filter="data")
    return sorted(Path(folder).iterdir())


def judge_biomodel(path, times=TIMES, size=None):
    """Compare the ODE of a file with libroadrunner's."""
    expected = roadrunner_course(path, times)
    floor = 1e-9 * largest_of(expected or {})
    allowed = {n: AGREEMENT * abs(values).max() + floor for n, values in (expected or {}).items()}
    return _judge(path.stem, path, times, expected, allowed, (), size)


def judge_semantic_case(folder, size=None):
    """Compare the ODE of a case with its published results, within its own tolerances."""
    lines = next(folder.glob("*-settings.txt")).read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    table = np.genfromtxt(next(folder.glob("*-results.csv")), delimiter=",", skip_header=1)
    names = settings["variables"].replace(",", " ").split()
    expected = dict(zip(names, table.T[1:], strict=True))
    absolute, relative = float(settings["absolute"]), float(settings["relative"])
    allowed = {name: absolute + relative * abs(values) for name, values in expected.items()}
    path = max(folder.glob(f"{folder.name}-sbml-l?v?.xml"))
    concentrations = settings["concentration"].replace(",", " ").split()
    return _judge(folder.name, path, table[:, 0], expected, allowed, concentrations, size)


def roadrunner_course(path, times):
    """The amount of each species and the value of each rate rule's quantity, or None."""
    import roadrunner

    roadrunner.Logger.disableLogging()
    try:
        runner = roadrunner.RoadRunner(str(path))
        names = [*runner.model.getFloatingSpeciesIds(), *runner.getRateRuleIds()]
        names = list(dict.fromkeys(names))
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-9, 1e-20
        runner.integrator.maximum_num_steps = 200_000
        table = runner.simulate(times=list(times), selections=["time", *names])
    except RuntimeError:
        return None
    return (
        dict(zip(names, np.array(table).T[1:], strict=True)) if np.isfinite(table).all() else None
    )


def largest_of(course):
    return max((abs(v[np.isfinite(v)]).max(initial=0) for v in course.values()), default=0)


def load(path, largest):
    """The model, with a system size if it asks for one, for amounts of up to `largest`."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            model = Model.load(path)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        return model
    except ModelError as error:
        if not re.search("system[_ ]size", str(error)):
            raise
    for size in 10.0 ** (np.floor(np.log10(MANY / (largest or 1))) - np.arange(0, 24, 3)):
        try:
            return Model.load(path, system_size=size)
        except ModelError as error:
            if "can be at most" not in str(refusal := error):
                break
    raise refusal


def _judge(case, path, times, expected, allowed, concentrations, size):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            largest = largest_of(expected or {})
            model = Model.load(path, system_size=size) if size else load(path, largest)
        except ModelError as error:
            return Verdict(case, "refused", error.problem)
        if expected is None:
            return Verdict(case, "no reference")
        try:
            found = _course(model, path, times, expected, concentrations)
        except ModelError:
            raise  # the file has loaded, so this one is about the probes
        except ProtocellError as error:
            return Verdict(case, "told", str(error))
    with np.errstate(invalid="ignore"):
        differing = [
            name
            for name, values in expected.items()
            if name in found
            and not np.all(
                (abs(found[name] - values) <= allowed[name])
                | np.isclose(found[name], values, rtol=0, atol=0, equal_nan=True)
            )
        ]
    if not differing:
        return Verdict(case, "agrees" if found.keys() == expected.keys() else "in part")
    words = REASONS + BELOW_ZERO * any((values < 0).any() for values in expected.values())
    reasons = [str(w.message) for w in caught if re.search(words, str(w.message))]
    return Verdict(case, "told" if reasons else "wrong", f"{differing[:5]} {' '.join(reasons)}")


def _course(model, path, times, names, concentrations):
    """The ODE's values of some ids of the file, in the file's units."""
    document = libsbml.readSBML(str(path))
    if document.getLevel() > 2 and document.isPackageEnabled("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        document.convert(options)
    homes = {s.getId(): s.getCompartment() for s in document.getModel().getListOfSpecies()}
    known = {*model.values, *model.derived, *model.species, *model.parameters}
    names = [name for name in names if name in known or not document.getModel().getReaction(name)]
    size = "system_size" if "system_size" in known else "1"

    def value(name):
        own = name if name in known else f"{name}_"
        return f"(`{own}` / {size})" if name in homes or own in model.species else f"`{own}`"

    probes = {
        f"probe_{name}": f"{value(name)} / {value(homes[name])}"
        if name in concentrations
        else value(name)
        for name in names
    }
    solution = solve_ode(model.replace(derived={**model.derived, **probes}), times=times)
    return {name: solution[f"probe_{name}"] for name in names}


if __name__ == "__main__":
    for archive, judge in (("biomodels", judge_biomodel), ("semantic", judge_semantic_case)):
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
            verdicts = list(pool.map(judge, unpack(archive, folder)))
        print(archive, dict(Counter(verdict.kind for verdict in verdicts)))
        for verdict in (verdict for verdict in verdicts if verdict.kind != "agrees"):
            print("   ", *verdict[:2], verdict.detail.replace(folder, "")[:150])

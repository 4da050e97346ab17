"""What users' programs and files may rely on. Never edit a fixture, and only add to the pins.

After adding a public name or option, pin it: python -m tests.test_promises
"""

import ast
import base64
import inspect
import json
import subprocess
import sys
from inspect import Parameter

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import typer.main

from population import Genealogy, Population, Transfer
from population.cli import build_app
from protocell import Encounter, Model
from tests import invariants, public_api
from tests.interacting import in_vessel, predicted_periods
from tests.public_api import is_called_by_users, signature
from tests.support import ROOT

FIXTURES = ROOT / "tests" / "fixtures"
PINS = FIXTURES / "public.txt"
RELEASED = (FIXTURES / "f0993f1" / "public.txt").read_text("utf-8").splitlines()


def commands():
    return typer.main.get_command(build_app()).commands


def public_surface():
    for module in public_api.MODULES:
        for name, thing in public_api.exports(module).items():
            call = signature(thing) if is_called_by_users(thing) else ""
            yield f"{module}.{name}{call}"
            for member in public_api.members(thing) if inspect.isclass(thing) else ():
                found = getattr(thing, member)
                yield f"{module}.{name}.{member}{signature(found) if callable(found) else ''}"
    for name, command in commands().items():
        for parameter in command.params:
            words = parameter.opts + parameter.secondary_opts
            yield from (f"protocell {name} {word}" for word in words)
    yield from (f"[run] {key}" for key in Model.model_fields["run"].annotation.model_fields)


def parse(line):
    """The parameters in a line of the pins, with each default as text."""
    found = ast.parse(f"def f{line[line.index('(') :]}: pass").body[0].args
    positional = [(p, Parameter.POSITIONAL_ONLY) for p in found.posonlyargs]
    positional += [(p, Parameter.POSITIONAL_OR_KEYWORD) for p in found.args]
    listed = [*positional, *((p, Parameter.KEYWORD_ONLY) for p in found.kwonlyargs)]
    listed += [(found.vararg, Parameter.VAR_POSITIONAL), (found.kwarg, Parameter.VAR_KEYWORD)]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults
    defaults += [*found.kw_defaults, None, None]
    return [
        Parameter(p.arg, kind, default=ast.unparse(default) if default else Parameter.empty)
        for (p, kind), default in zip(listed, defaults, strict=True)
        if p
    ]


def keeps_every_call(old_line, new_line):
    """Whether each use that the old line allows is allowed by the new one, and means the same."""
    if "(" not in old_line or "(" not in new_line:
        return old_line == new_line
    old, new = parse(old_line), parse(new_line)
    by_name = {p.name: p for p in new}
    for before in old:
        after = by_name.pop(before.name, None)
        if after is None or before.default not in (Parameter.empty, after.default):
            return False
        freed = before.kind in (Parameter.POSITIONAL_ONLY, Parameter.KEYWORD_ONLY)
        if after.kind != before.kind and not (freed and after.kind == after.POSITIONAL_OR_KEYWORD):
            return False
    # A call may fill these in order, so nothing may come between them.
    old_order, new_order = ([p.name for p in ps if p.kind < p.KEYWORD_ONLY] for ps in (old, new))
    variadic = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return new_order[: len(old_order)] == old_order and all(
        added.default is not added.empty or added.kind in variadic for added in by_name.values()
    )


def test_the_public_names_and_signatures_are_pinned():
    assert sorted(public_surface()) == PINS.read_text("utf-8").splitlines()


def test_every_call_that_the_release_allowed_is_still_valid():
    today = {line.partition("(")[0]: line for line in public_surface()}
    pairs = [(old, today.get(old.partition("(")[0], "gone")) for old in RELEASED]
    assert [pair for pair in pairs if not keeps_every_call(*pair)] == []


def test_a_released_command_requires_nothing_new():
    required = {
        f"protocell {name} {max(parameter.opts, key=len)}"
        for name, command in commands().items()
        for parameter in command.params
        if parameter.required and any(line.startswith(f"protocell {name} ") for line in RELEASED)
    }
    writers = ("convert", "export", "paper", "plot", "run", "sweep", "timecourse")
    readers = ("export", "plot", "report", "resume", "stats")
    assert required <= {
        *(f"protocell {name} --out" for name in writers),
        *(f"protocell {name} folder" for name in readers),
        *(f"protocell {name} model" for name in ("check", "convert", "run", "sweep", "timecourse")),
    }


@pytest.mark.parametrize(
    ("old", "new", "kept"),
    [
        ("f(a, *, b=1)", "f(a, c=2, *, d=3, b=1, **more)", True),
        ("f(a, /, *, b)", "f(a=0, b=1)", True),
        ("f(a)", "gone", False),
        ("f(a)", "f(b)", False),
        ("f(a)", "f(a, b)", False),
        ("f(a)", "f(a, *, b)", False),
        ("f(a)", "f(a, /)", False),
        ("f(a)", "f(*, a)", False),
        ("f(a=1)", "f(a)", False),
        ("f(a=1)", "f(a=2)", False),
        ("f(a, b=1)", "f(a, c=2, b=1)", False),
        ("f(*cells)", "f(first=None, *cells)", False),
        ("f(a, **options)", "f(a, b=1)", False),
        ("Cell.age", "Cell.age()", False),
    ],
)
def test_a_change_that_breaks_a_call_is_told_from_one_that_does_not(old, new, kept):
    assert keeps_every_call(old, new) is kept


def test_a_member_inherited_from_a_private_class_is_public():
    base = type("_Base", (), {"__module__": "population.inner", "inherited": lambda self: 0})
    derived = type("Derived", (base, dict), {"__module__": "population"})
    assert list(public_api.members(derived)) == ["inherited"]


def test_a_format_1_file_opens_whole():
    path = FIXTURES / "format-1.parquet"
    genealogy, stored = Genealogy.load(path), pq.read_table(path)
    assert genealogy.table.select(stored.column_names).to_pylist() == stored.to_pylist()
    about = json.loads(stored.schema.metadata[b"protocell"])
    assert about.pop("format_version") == 1
    assert genealogy.provenance.to_dict() == about
    assert set(genealogy["fate"]) == {"alive", "divided", "diluted", "died", "removed"}


def test_a_format_1_file_replays_and_resumes():
    """This fails if the random streams change, which then needs a way to replay older files."""
    genealogy = Genealogy.load(FIXTURES / "format-1.parquet")
    invariants.assert_replays(genealogy, genealogy["id"])
    resumed = Population.resume(genealogy).run(until=6).genealogy
    fresh = Population(**vars(genealogy.provenance.setup)).run(until=6).genealogy
    assert len(resumed) > len(genealogy)
    for name in ("parent", "end_time", "fate", "X_end", "k_trait"):
        assert np.array_equal(resumed[name], fresh[name])


def format_2_run():
    """The run in format-2.parquet. Its cells share a medium, meet, are selected and acted on."""
    encounters = [Encounter(rate=100, outcome="mix"), Encounter(rate=30, outcome="fuse")]
    model = in_vessel(100).replace(encounters=encounters)
    regime = Transfer(0.015, fraction="min(X / 700, 0.9)", dilution=0.5)
    population = Population(model, 8, seed=1, regime=regime, tolerance=0.05).run(until=0.004)
    first, second, *_ = population.cells
    population.remove(first, cause="sampled")
    population.change(second, {"X": 50})
    population.add([first, {"X": 200}])
    return population.run(until=0.04)


def test_a_format_2_file_opens_whole():
    path = FIXTURES / "format-2.parquet"
    genealogy, stored = Genealogy.load(path), pq.read_table(path)
    assert genealogy.table.select(stored.column_names).to_pylist() == stored.to_pylist()
    metadata = pq.read_metadata(path).metadata
    about = json.loads(metadata[b"protocell"])
    assert about.pop("format_version") == 2
    assert json.loads(json.dumps(genealogy.provenance.to_dict())) == about
    assert set(genealogy["fate"]) == {"alive", "divided", "removed", "fused"}
    assert set(genealogy["cause"]) == {"", "transfer", "sampled"}

    meetings = pq.read_table(pa.BufferReader(base64.b64decode(metadata[b"protocell.meetings"])))
    assert genealogy.encounters.to_pylist() == meetings.to_pylist()
    assert genealogy.changes["action"].to_pylist() == ["add", "add", "change", "remove"]
    first, *_, last = genealogy.medium.to_pylist()
    assert list(first.values()) == [0, 60_000, 50_000]
    assert list(last.values()) == [0.04, *about["medium"]]


def test_a_format_2_file_replays_and_resumes():
    """This fails if the draws of a medium or of encounters change."""
    genealogy = Genealogy.load(FIXTURES / "format-2.parquet")
    assert 0 < predicted_periods(genealogy) < len(genealogy.provenance.script.renewals)
    invariants.assert_replays(genealogy, genealogy["id"])
    resumed = Population.resume(genealogy).run(until=0.05).genealogy
    fresh = format_2_run().run(until=0.05).genealogy
    assert len(resumed) > len(genealogy)
    for name in ("parent", "end_time", "fate", "X_end"):
        assert np.array_equal(resumed[name], fresh[name])
    assert resumed.medium.equals(fresh.medium)


@pytest.mark.parametrize("name", ["rejection", "leap"])
def test_a_run_from_a_table_of_laws_replays_and_resumes(name):
    """Any change to how brackets or leaps are chosen would alter the draws of saved runs."""
    genealogy = Genealogy.load(FIXTURES / f"format-2-{name}.parquet")
    setup = genealogy.provenance.setup
    assert name in (setup.sampler, setup.scheme)
    invariants.assert_replays(genealogy, genealogy["id"])
    resumed, fresh = Population.resume(genealogy), Population(**vars(setup))
    assert resumed.run(max_cells=12).time == fresh.run(max_cells=12).time


def imported_by(code):
    script = f"{code}\nimport sys\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())


def test_one_cell_needs_no_population_and_heavy_libraries_wait_until_used():
    assert not imported_by("import protocell") & {"population", "numba", "pyarrow", "scipy"}
    heavy = {"matplotlib", "networkx", "pandas", "scipy.stats", "libsbml", "distributed"}
    assert not imported_by("from population.cli import build_app\nbuild_app()") & heavy


if __name__ == "__main__":
    PINS.write_text("".join(f"{line}\n" for line in sorted(public_surface())), "utf-8")

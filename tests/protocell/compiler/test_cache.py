import os
import subprocess
import sys

import pytest

from population import Genealogy, Population
from protocell.compiler.cache import cache_folder
from tests.support import EXAMPLES, ROOT, example

# Only a step is compiled, which is quick. The script prints whether it came from the cache.
SCRIPT = """
import ctypes
from protocell.compiler.jit import compile_step
step = compile_step('def step(lanes, data, width, steps, budget):\\n    lanes[0] = data[0] * width')
out, data = (ctypes.c_double * 1)(0), (ctypes.c_double * 1)(7)
step.ctypes(out, data, 6, 0, 0)
print(out[0], step.cache_hits)
"""


def start(folder):
    environment = {**os.environ, "PROTOCELL_CACHE": str(folder)}
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.Popen(command, env=environment, cwd=ROOT, stdout=subprocess.PIPE, text=True)


def result(process):
    return process.communicate()[0].split()


@pytest.mark.validation
def test_two_processes_fill_it_at_once_and_damage_is_mended(tmp_path):
    assert [result(process)[0] for process in [start(tmp_path), start(tmp_path)]] == ["42.0"] * 2
    assert result(start(tmp_path)) == ["42.0", "1"]

    (entry,) = tmp_path.iterdir()
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 3] ^= 1
    entry.write_bytes(damaged)
    assert result(start(tmp_path)) == ["42.0", "0"]
    assert result(start(tmp_path)) == ["42.0", "1"]


def test_a_cache_that_cannot_be_written_is_no_obstacle(tmp_path):
    (tmp_path / "file").touch()
    assert result(start(tmp_path / "file" / "below")) == ["42.0", "0"]


def test_it_is_outside_the_package(monkeypatch: pytest.MonkeyPatch):
    monkeypatch.delenv("PROTOCELL_CACHE", raising=False)
    assert not cache_folder().is_relative_to(ROOT)


def python(script, *arguments, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)


MAIN = "\nfrom population.cli import main; main()"
RUN = ("run", EXAMPLES / "one_gmm.toml", "--max-cells", 8, "--seed", 1, "--no-plots", "--out")
NO_CACHE = "The cache of compiled code does not work with numba"


@pytest.mark.validation
def test_a_run_goes_ahead_when_numba_cannot_store_compiled_code(tmp_path):
    change = "import numba; del numba.core.compiler.CompileResult._reduce"
    done = python(change + MAIN, *RUN, tmp_path / "run", PROTOCELL_CACHE=tmp_path / "cache")
    assert done.returncode == 0, done.stderr
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"Warning: {NO_CACHE}")
    assert "_reduce" in message
    expected = Population(example("one_gmm"), seed=1).run(max_cells=8).genealogy
    assert Genealogy.load(tmp_path / "run").table.equals(expected.table)


# numba's own cfunc must still find the class, as it would in a release that had moved it.
MOVE_CFUNC = """
from numba.core import ccallback
moved, public = ccallback.CFunc, numba.cfunc
del ccallback.CFunc
def cfunc(*arguments, **options):
    ccallback.CFunc = moved
    return public(*arguments, **options)
numba.cfunc = cfunc
"""


@pytest.mark.validation
@pytest.mark.parametrize(
    ("change", "warm"),
    [
        ("del numba.core.compiler.CompileResult._rebuild", True),
        ("del numba.core.codegen.CPUCodegen.magic_tuple", False),
        ("del numba.core.codegen.CodeLibrary.has_dynamic_globals", False),
        pytest.param(MOVE_CFUNC, False, id="CFunc"),
    ],
)
def test_a_step_compiles_without_other_private_names_of_numba(change, warm, tmp_path):
    if warm:
        result(start(tmp_path))
    done = python(f"import numba\n{change}\n{SCRIPT}", PROTOCELL_CACHE=tmp_path)
    assert done.stdout.split() == ["42.0", "0"], done.stderr
    assert done.stderr.count(NO_CACHE) == 1


def test_a_disabled_compiler_is_named_in_python_and_on_the_command_line(tmp_path):
    remedy = "turned off by NUMBA_DISABLE_JIT, and protocell cannot simulate without it. Unset"
    script = "import sys, protocell as p; p.Protocell(p.Model.load(sys.argv[1])).grow()"
    last_line = python(script, RUN[1], NUMBA_DISABLE_JIT=1).stderr.splitlines()[-1]
    assert last_line.startswith("protocell.errors.InputError")
    assert remedy in last_line

    done = python(MAIN, *RUN, tmp_path, NUMBA_DISABLE_JIT=1)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert remedy in message

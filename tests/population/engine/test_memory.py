"""A run stops before memory runs out, and one that will never reach its size stops too."""

import subprocess
import sys

import psutil
import pytest

from population import Genealogy, Population, Transfer, sweep
from population.engine import memory
from protocell import InputError, Model, ProtocellWarning
from tests import invariants
from tests.support import EXAMPLES, ROOT, small_cell

TINY = small_cell(X=12, C=10)


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """A stand-in for /proc and /sys. Returns a function that sets a group's limit and usage."""
    (tmp_path / "cgroup").write_text("4:memory:/docker/box/job\n3:cpu:/other\n0::/slurm/job/step\n")
    (tmp_path / "mountinfo").write_text(
        f"36 32 0:33 /docker/box {tmp_path}/v1 rw shared:1 - cgroup cgroup rw,memory\n"
        f"42 32 0:39 / {tmp_path}/v2 rw - cgroup2 cgroup2 rw\n"
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    )
    monkeypatch.setattr(memory, "_PROC", tmp_path)

    def set_group(group, limit, usage, cached=0):
        folder = tmp_path / group
        folder.mkdir(parents=True, exist_ok=True)
        names = ("memory.max", "memory.current", "inactive_file")
        if group.startswith("v1"):
            names = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
        (folder / names[0]).write_text(f"{limit}\n")
        (folder / names[1]).write_text(f"{usage}\n")
        (folder / "memory.stat").write_text(f"anon 5\n{names[2]} {cached}\n")

    return set_group


@pytest.mark.parametrize("group", ["v1/job", "v1", "v2/slurm/job/step", "v2/slurm"])
def test_a_run_stops_short_of_a_cgroups_limit_and_resumes_exactly(group, cgroups, tmp_path):
    cgroups("v2/slurm/job", "max", 10**12)
    cgroups(group, 10**9, 10**9 - 30 * 10**6)
    population, file = Population(TINY, seed=1), tmp_path / "run.parquet"
    with pytest.warns(ProtocellWarning, match="ancestors_only .*cgroup's limit of 1,000 MB"):
        population.run(max_cells=100_000, checkpoint=file)
    assert Genealogy.load(file).provenance.stop_reason == "memory"
    assert 1000 < len(population) < 100_000

    cgroups(group, 10**9, 10**9 - 30 * 10**6, cached=5 * 10**8)  # cached files give way
    whole = Population(TINY, seed=1).run(max_cells=100_000)
    invariants.assert_same(Population.resume(file).run().genealogy, whole.genealogy)


def test_a_run_stops_short_of_the_machines_memory(monkeypatch):
    scarce = psutil.virtual_memory()._replace(available=20 * 10**6)
    no_swap = psutil.swap_memory()._replace(free=0)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: scarce)
    monkeypatch.setattr(psutil, "swap_memory", lambda: no_swap)
    with pytest.warns(ProtocellWarning, match="the machine's memory leaves 20 MB"):
        assert Population(TINY, seed=1).run(max_cells=10**7).stop_reason == "memory"
    with pytest.raises(InputError, match="no room for 10,000,000 founders"):
        Population(TINY, 10**7)


def test_a_sweep_runs_again_what_was_short_of_memory(cgroups, tmp_path):
    options = {"seed": 1, "max_cells": 100_000, "measure": lambda run: {"cells": len(run)}}
    cgroups("v1", 30 * 10**6, 0)
    with pytest.warns(ProtocellWarning, match="1 by memory"):
        sweep(TINY, **options, out=tmp_path / "sweep")
    cgroups("v1", 10**10, 0)
    assert sweep(TINY, **options, out=tmp_path / "sweep").equals(sweep(TINY, **options))


def test_the_command_does_not_draw_what_it_has_no_memory_for(cgroups, cli, tmp_path):
    cgroups("v1", 100 * 10**6, 0)
    result = cli("run", EXAMPLES / "one_gmm.toml", "--max-cells", 4, "--out", tmp_path / "run")
    assert "tree.png is not drawn" in result.err
    assert {path.name for path in (tmp_path / "run").iterdir()} == {"cells.parquet", "summary.json"}


def test_runs_that_share_a_process_share_its_memory(cgroups):
    cgroups("v1", 100 * 10**6, 0)
    need = memory.Need(60 * 10**6)
    with memory.MemoryWatch() as first:
        assert first.shortage(need) is None
        with memory.MemoryWatch() as second:
            assert "need 120 MB" in second.shortage(need)
        assert first.shortage(need) is None


def test_a_limit_from_the_environment(monkeypatch):
    monkeypatch.setenv("PROTOCELL_MEMORY_MB", "50")
    with pytest.warns(ProtocellWarning, match="PROTOCELL_MEMORY_MB=50"):
        Population(TINY, seed=1).run(max_cells=10**6)
    monkeypatch.setenv("PROTOCELL_MEMORY_MB", "4 GB")
    with pytest.raises(InputError, match="Give megabytes"):
        Population(TINY, seed=1).run(max_cells=10**6)


@pytest.mark.validation
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_the_command_saves_its_run_under_a_real_limit(tmp_path):
    script = (
        "import psutil, resource; from population.cli import main\n"
        "limit = psutil.Process().memory_info().vms + 10**9\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit)); main()"
    )
    options = ["--set", "X=12", "--set", "C=10", "--max-cells", "1e8", "--threads", "2"]
    command = [sys.executable, "-c", script, "run", EXAMPLES / "one_gmm.toml", *options]
    result = subprocess.run([*command, "--out", tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "memory was running out" in result.stderr
    assert len(Genealogy.load(tmp_path)) > 50_000


STEADY = Model(species={"A": 0}, division={"rule": "hazard", "rate": 1})


@pytest.mark.parametrize("stop", [{}, {"max_cells": 10**5}])
def test_a_run_that_would_never_end_stops_with_a_warning(stop):
    population = Population(STEADY, seed=1, regime=Transfer(2, bottleneck=200), ancestors_only=True)
    with pytest.warns(ProtocellWarning, match="without the population growing"):
        population.run(**stop)
    assert population.stop_reason == "no_growth"
    assert population.genealogy.provenance.totals.born == 1 + 1_000_000
    assert population.run(max_cells=1000).stop_reason == "max_cells"

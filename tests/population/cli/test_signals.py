"""Real processes, stopped and killed."""

import signal
import subprocess
import sys
import time

import pytest

from population import Genealogy, Population
from population.regimes import make_regime
from tests import invariants
from tests.support import EXAMPLES, ROOT, example

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

REGIMES = {
    "free": {},
    "line": {},
    "moran": {"capacity": 60},
    "turbidostat": {"capacity": 60},
    "chemostat": {"washout": 50},
    "transfer": {"interval": 0.003, "bottleneck": 30},
}


@pytest.fixture
def start(tmp_path):
    """Start a run that would take hours, with a checkpoint after each batch."""
    processes = []

    def call(regime="free", *options, launcher=("-m", "population")):
        settings = [word for key, value in REGIMES[regime].items() for word in (f"--{key}", value)]
        words = [*launcher, "run", EXAMPLES / "one_gmm.toml", "--seed", 1, "--founders", 3]
        words += ["--regime", regime, *settings, "--until", 1e6, "--checkpoint", 0, *options]
        command = [sys.executable, *map(str, words), "--out", str(tmp_path)]
        # A test runner that was started in the background passes on a SIGINT that is ignored.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        processes.append(subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True))
        signal.signal(signal.SIGINT, before)
        return processes[-1]

    yield call
    for process in processes:
        with process:
            process.kill()


def wait_until_past(process, folder, moment):
    while not ((folder / "cells.parquet").exists() and Genealogy.load(folder).time > moment):
        assert process.poll() is None
        time.sleep(0.01)


def assert_resumes_as_if_never_stopped(cli, folder, regime):
    until = Genealogy.load(folder).time + 0.003
    assert cli("resume", folder, "--until", repr(until), "--no-plots").status == 0
    unbroken = Population(
        example("one_gmm"), 3, seed=1, regime=make_regime(regime, **REGIMES[regime])
    )
    invariants.assert_same(Genealogy.load(folder), unbroken.run(until=until).genealogy)


@pytest.mark.validation
@pytest.mark.parametrize("regime", REGIMES)
def test_sigkill_loses_nothing_but_time(start, cli, tmp_path, regime):
    process = start(regime)
    wait_until_past(process, tmp_path, 0.025)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert_resumes_as_if_never_stopped(cli, tmp_path, regime)


KILL_IN_A_WRITE = """
import os, signal
import pyarrow.parquet as pq
from population.cli import main

def write_half(writer, table, write=pq.ParquetWriter.write_table, **options):
    if len(table) > 200:
        writer.where.write(b"PAR1" + bytes(999))
        os.kill(os.getpid(), signal.SIGKILL)
    write(writer, table, **options)

pq.ParquetWriter.write_table = write_half
main()
"""


def test_sigkill_in_the_middle_of_a_write(start, cli, tmp_path):
    assert start("moran", launcher=("-c", KILL_IN_A_WRITE)).wait() == -signal.SIGKILL
    assert len(list(tmp_path.glob(".*partial*"))) == 1
    assert "unfinished run" in cli("run", EXAMPLES / "one_gmm.toml", "--out", tmp_path).err
    assert_resumes_as_if_never_stopped(cli, tmp_path, "moran")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_polite_signal_leaves_a_finished_folder(start, cli, tmp_path, number):
    process = start("moran")
    wait_until_past(process, tmp_path, 0.025)
    process.send_signal(number)
    assert "protocell resume" in process.communicate()[0]
    assert process.returncode == 128 + number
    assert Genealogy.load(tmp_path).provenance.stop_reason == "interrupted"
    assert (tmp_path / "summary.json").exists()
    assert_resumes_as_if_never_stopped(cli, tmp_path, "moran")


def test_ctrl_c_stops_a_cell_that_never_divides(start, tmp_path):
    process = start("free", "--set", "alpha=0", "--max-events", 10**12)
    wait_until_past(process, tmp_path, 0.03)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    assert Genealogy.load(tmp_path)["C_end"].tolist() == [1000] * 3


def test_in_python_ctrl_c_is_raised_once_the_population_is_whole():
    population = Population(example("one_gmm"), seed=1)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        population.run(
            max_cells=64,
            on_progress=lambda _: len(population) > 5 and signal.raise_signal(signal.SIGINT),
        )
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert population.stop_reason == "interrupted"
    expected = Population(example("one_gmm"), seed=1).run(max_cells=64).genealogy
    invariants.assert_same(population.run(max_cells=64).genealogy, expected)

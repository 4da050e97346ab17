"""The command `protocell explore`."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from population import Population
from tests.population.explore.client import Client
from tests.support import EXAMPLES, ROOT, example

MODEL = EXAMPLES / "two_gmm.toml"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.toml"], "absent.toml"),
        ([MODEL, "--set", "X3=1"], "Choose from: X1"),
        ([MODEL, "--set", "X1=-1"], "whole number"),
        ([MODEL, "--regime", "moran"], "capacity"),
        ([MODEL, "--scheme", "lep"], "leap"),
        (["--seed", 1], "Give its file"),
        (["--port", 70_000], "--port"),
    ],
)
def test_bad_input_is_refused_before_it_listens(cli, arguments, words):
    result = cli("explore", *arguments, "--no-browser")
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_a_model_that_asks_for_a_sample_is_refused(cli, tmp_path):
    (tmp_path / "m.toml").write_text(f"{MODEL.read_text()}\n[run]\nsample = 5\nuntil = 1")
    assert "asks for a sample" in cli("explore", tmp_path / "m.toml", "--no-browser").err


def test_a_port_in_use_is_named(cli, serve):
    port = serve().address.port
    assert f"port {port}: it is in use" in cli("explore", "--port", port, "--no-browser").err


def test_without_its_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "[explore]" in cli("explore", "--no-browser").err


def test_a_saved_run_stands_for_its_model(cli, tmp_path):
    model = example("two_gmm").with_values(L2=123)
    Population(model, seed=1).run(max_cells=2).genealogy.save(tmp_path / "cells.parquet")
    result = cli("check", tmp_path)
    assert (result.status, "123" in result.out) == (0, True)


@pytest.mark.validation
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_it_opens_its_address_and_ends_at_ctrl_c_even_during_a_run():
    slow = ["--set", "C=1e6", "--set", "X1=1e5", "--regime", "line", "--until", "1e6"]
    command = [sys.executable, "-m", "population", "explore", str(MODEL), *slow]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = {**os.environ, "BROWSER": "echo"}
    with subprocess.Popen(command, cwd=ROOT, env=environment, **pipes) as process:
        try:
            printed, _, opened = (process.stdout.readline().split()[-1] for _ in range(3))
            assert printed == opened
            client = Client(printed)
            with ThreadPoolExecutor() as pool:
                answer = pool.submit(client.ask, "run", **client.request())
                while not client.ask("progress"):
                    assert not answer.done()
                    time.sleep(0.01)
                process.send_signal(signal.SIGINT)
                assert answer.result() == {"cancelled": True}
            assert process.communicate(timeout=60) == ("", "")
        finally:
            process.kill()

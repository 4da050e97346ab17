"""Time protocell: a command from the start of Python to its last file on disk, or one call."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

# A child's peak memory starts from its parent's, so a small process starts it and reports.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, "-m", "population", *sys.argv[1:]], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    events: int
    cells: int

    @property
    def per_event(self) -> float:
        """In nanoseconds."""
        return self.seconds / self.events * 1e9

    @property
    def per_cell(self) -> float:
        """In nanoseconds, for each cell of a run, whether or not it was kept."""
        return self.seconds / self.cells * 1e9


def process(
    *words: object, out: str = "run", source: Path | None = None, **environment: str
) -> Cost:
    """Time one command. Only the reactions that are in its result count as events.

    `source` is the folder of another version of protocell, to run in place of this one.
    """
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / out
        command = [sys.executable, "-c", _LAUNCHER, *map(str, words), "--out", str(target)]
        # An installed package has its bytecode, so a checkout must be free to write its own.
        variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
        printed = subprocess.check_output(command, cwd=source, env=variables, text=True)
        if target.is_dir():
            table = pq.read_table(target / "cells.parquet", columns=["reactions"])
            events = int(table["reactions"].to_numpy().sum())
            cells = json.loads((target / "summary.json").read_bytes())["cells"]
        else:
            counted = re.search(r"([\d,]+) reaction", printed)
            events, cells = int(counted[1].replace(",", "")) if counted else 0, 0
    seconds, memory = printed.split()[-2:]
    return Cost(float(seconds), int(memory) * _RSS_UNIT / 1e6, events, cells)


def cpu_seconds(task: Callable[[], object]) -> float:
    """The processor time that a call takes in this process."""
    started = time.process_time()
    task()
    return time.process_time() - started
